import { attributeEntries, PERSON_IDENTIFIERS } from '../../ftn/attributes.js';
import { assuranceOf, LEVELS, type Level } from '../../ftn/levels.js';
import type { LoginExtension } from '../../login/extension.js';
import type { Identification, IdentificationResult } from '../../login/identification.js';
import type { OidcReply } from '../../doors/oidc/door.js';
import { Refusal } from '../../platform/errors.js';
import { single } from '../../platform/http/form.js';
import { randomToken } from '../../platform/random.js';
import type { AnswerParts, SamlReply } from '../../doors/saml/answers.js';
import { sandboxProblems } from '../problems.js';
import { obstacleTo, SCENARIO_NAMES, type Scenario } from './catalogue.js';
import type { StrangerKey } from './forgery.js';

/** The profile lists it only to say that the trust network does not use it. */
const EIDAS_LOW = 'http://eidas.europa.eu/LoA/low';

function levelBelow(asked: Level[]): string {
  if (asked.some((level) => assuranceOf(level) === 'substantial')) return EIDAS_LOW;
  return asked.includes(LEVELS.loatest3) ? LEVELS.loatest2 : LEVELS.loa2;
}

function bendReply(scenario: Scenario, { request, reply }: Identification): unknown {
  const other = `_${randomToken()}`;
  const faults: Partial<Record<Scenario, Partial<OidcReply> | Partial<SamlReply>>> =
    request.protocol === 'oidc'
      ? { 'wrong-nonce': { nonce: other }, 'wrong-state': { state: other } }
      : { 'wrong-nonce': { requestId: other }, 'wrong-state': { relayState: other } };
  return { ...(reply as object), ...faults[scenario] };
}

/**
 * The audit event says what really leaves, and names the scenario. The front door keeps that event with the code,
 * which is how the scenario reaches whichever instance gets the token request.
 */
function bendResult(
  scenario: Scenario,
  { request }: Identification,
  result: IdentificationResult,
): IdentificationResult {
  const level = scenario === 'lower-level' ? (levelBelow(request.levels) as Level) : result.level;
  const attributes = { ...result.attributes };
  if (scenario === 'missing-identity') for (const name of PERSON_IDENTIFIERS) delete attributes[name];

  const event = result.deliveredEvent;
  const detail = { ...event.detail, scenario };
  const outcome =
    scenario === 'token-error'
      ? ({
          type: 'identification.failed',
          attributes: undefined,
          detail: { ...detail, reason: 'scenario-token-error' },
        } as const)
      : { attributes: attributeEntries(attributes).map(([name]) => name), detail };
  return { ...result, level, attributes, deliveredEvent: { ...event, level, ...outcome } };
}

export function chosenScenario(form: URLSearchParams, identification: Identification): Scenario | undefined {
  const received = single(form, 'scenario');
  if (!received) return undefined;
  const scenario = SCENARIO_NAMES.find((name) => name === received);
  if (!scenario) throw new Refusal(sandboxProblems['scenario-unknown'], { expected: SCENARIO_NAMES, received });
  const note = obstacleTo(scenario, identification);
  if (note) throw new Refusal(sandboxProblems['scenario-not-applicable'], { note, received });
  return scenario;
}

/** Some faults need only wrong input to the front door. The rest are made in its answer: here for SAML, later for a token. */
export function approveWithScenario(parts: AnswerParts & { strangerKey: StrangerKey }): LoginExtension['approve'] {
  return async (door, trueIdentification, trueResult, form) => {
    const scenario = chosenScenario(form, trueIdentification);
    if (!scenario) return door.approve(trueIdentification, trueResult);

    const identification = { ...trueIdentification, reply: bendReply(scenario, trueIdentification) };
    const result = bendResult(scenario, identification, trueResult);
    const delivery = await door.approve(identification, result);
    if (identification.request.protocol === 'oidc') return delivery;
    const { faultyResponse } = await import('../../doors/saml/sandbox/faulty-response.js');
    const answer = await faultyResponse(parts, scenario, identification as Identification<SamlReply>, result);
    return { ...delivery, answer };
  };
}
