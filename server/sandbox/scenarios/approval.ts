import { namesOf, PERSON_IDENTIFIERS } from '../../ftn/attributes.js';
import { assuranceOf, LEVELS, type Level } from '../../ftn/levels.js';
import type { LoginExtension } from '../../login/extension.js';
import type { Identification, IdentificationResult } from '../../login/identification.js';
import { Refusal } from '../../platform/errors.js';
import { single } from '../../platform/http/form.js';
import { sandboxDoorOf, type SandboxDoor } from '../door.js';
import { sandboxProblems } from '../problems.js';
import { obstacleTo, scenariosOf } from './catalogue.js';

/** The profile lists it only to say that the trust network does not use it. */
const EIDAS_LOW = 'http://eidas.europa.eu/LoA/low';

function levelBelow(asked: Level[]): string {
  if (asked.some((level) => assuranceOf(level) === 'substantial')) return EIDAS_LOW;
  return asked.includes(LEVELS.loatest3) ? LEVELS.loatest2 : LEVELS.loa2;
}

/** The audit event says what really leaves, and names the scenario. */
function bendResult(scenario: string, { request }: Identification, result: IdentificationResult): IdentificationResult {
  const level = scenario === 'lower-level' ? (levelBelow(request.levels) as Level) : result.level;
  const attributes = { ...result.attributes };
  if (scenario === 'missing-identity') for (const name of PERSON_IDENTIFIERS) delete attributes[name];

  const event = result.deliveredEvent;
  const released = namesOf(attributes);
  const deliveredEvent = { ...event, level, attributes: released, detail: { ...event.detail, scenario } };
  return { ...result, level, attributes, deliveredEvent };
}

export function chosenScenario(
  doors: SandboxDoor[],
  form: URLSearchParams,
  identification: Identification,
): string | undefined {
  const received = single(form, 'scenario');
  if (!received) return undefined;
  const expected = Object.keys(scenariosOf(doors));
  if (!expected.includes(received)) throw new Refusal(sandboxProblems['scenario-unknown'], { expected, received });
  const note = obstacleTo(doors, received, identification);
  if (note) throw new Refusal(sandboxProblems['scenario-not-applicable'], { note, received });
  return received;
}

/** The faults that need only a wrong result are made here, and the rest by the door. */
export function approveWithScenario(doors: SandboxDoor[]): LoginExtension['approve'] {
  return async (front, identification, result, form) => {
    const scenario = chosenScenario(doors, form, identification);
    if (!scenario) return front.approve(identification, result);
    const { faults } = sandboxDoorOf(doors, identification.request.protocol);
    return faults.approve(scenario, front, identification, bendResult(scenario, identification, result));
  };
}
