import type { Broker } from '../brokers/broker.js';
import { assuranceOf, LEVELS, meets, offeredLevels, TEST_LEVELS, type Level } from '../ftn/levels.js';
import { SERVICE_TYPES, type Purpose } from '../ftn/profile.js';
import type { Config } from '../platform/config.js';
import { Refusal } from '../platform/errors.js';
import { askedOf, type AttributeWish } from './asked.js';
import { isPersonIdentifier, type Expectation } from './expectation.js';
import type { IdentificationRequest } from './identification.js';
import { chooseLanguage } from './language.js';
import { admissionProblems as problems, brokerProblems } from './problems.js';

/** A verified message's values, as text. An empty text counts as absent. */
export interface Wish extends AttributeWish {
  returnUrl: string;
  levels: string[];
  expected?: Expectation[];
  /** `prompt=login`, or `ForceAuthn`. */
  forcesLogin: boolean;
  locales?: string;
  serviceName?: string;
  serviceType?: string;
  idpId?: string;
  chainLevel?: string;
  loginHint?: string;
}

export const MAX_SERVICE_NAME_LENGTH = 200;
/** The longest username, and room for the sandbox's words around it. */
const MAX_LOGIN_HINT_LENGTH = 130;
const IDP_ID = /^(fi-[a-z0-9]{1,20})(-[a-z0-9]{1,20})?$/;

/** Characters that could disguise a name on a page, or that Postgres cannot store. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Bidi_Control}]/u;

const VISIBLE = /[^\s\p{Default_Ignorable_Code_Point}]/u;

/** `claimedId` is what the message named; `broker` is what was found for it, if it speaks this protocol. */
export function trustedBroker<B extends Broker>(broker: B | undefined, claimedId: string, now: Date): B {
  if (!broker) throw new Refusal(brokerProblems['broker-unknown'], { received: claimedId });
  if (broker.status !== 'active') throw new Refusal(brokerProblems['broker-suspended']);
  if (broker.trustedUntil && broker.trustedUntil <= now) throw new Refusal(brokerProblems['broker-trust-expired']);
  return broker;
}

export function registeredReturnUrl(broker: Broker, url: unknown): string {
  if (typeof url !== 'string' || !broker.redirectUris.some((uri) => broker.matchesAddress(uri, url)))
    throw new Refusal(brokerProblems['return-address-unregistered'], { expected: broker.redirectUris, received: url });
  return url;
}

function acceptableLevels(wish: Wish, broker: Broker, offered: Level[]): Level[] {
  const asked = wish.levels.length === 0 && broker.defaultAcr ? [broker.defaultAcr] : wish.levels;
  if (asked.length === 0) throw new Refusal(problems['level-missing'], { expected: offered });
  const levels = [...new Set(asked)].flatMap((uri) => offered.filter((level) => level === uri));
  if (levels.length > 0) return levels;
  const isBeyondOurMeans = asked.includes(LEVELS.loa3) && !offered.includes(LEVELS.loatest3);
  throw new Refusal(problems[isBeyondOurMeans ? 'level-high-unavailable' : 'level-not-offered'], {
    expected: offered,
    received: asked,
  });
}

/** Narrows the levels to those that can back the new credentials. */
function chained(wish: Wish, broker: Broker, offered: Level[], asked: Level[]): { levels: Level[]; chainLevel: Level } {
  if (broker.purpose !== 'strong-chaining')
    throw new Refusal(problems['chain-not-allowed'], { expected: 'strong-chaining', received: broker.purpose });
  const chainLevel = offered.find((level) => level === wish.chainLevel);
  if (!chainLevel) throw new Refusal(problems['chain-level-invalid'], { expected: offered, received: wish.chainLevel });
  if (!wish.forcesLogin) throw new Refusal(problems['chain-needs-login']);
  const canBack = (level: Level): boolean =>
    meets(assuranceOf(level), chainLevel) && (TEST_LEVELS.includes(chainLevel) || !TEST_LEVELS.includes(level));
  const levels = asked.filter(canBack);
  if (levels.length === 0)
    throw new Refusal(problems['chain-level-too-high'], { expected: asked, received: chainLevel });
  return { levels, chainLevel };
}

function service(wish: Wish, broker: Broker): Pick<IdentificationRequest, 'serviceName' | 'serviceType'> {
  const serviceName = VISIBLE.test(wish.serviceName ?? '') ? wish.serviceName?.trim().normalize('NFC') : undefined;
  if (serviceName && (serviceName.length > MAX_SERVICE_NAME_LENGTH || UNPRINTABLE.test(serviceName))) {
    throw new Refusal(problems['service-name-invalid'], { received: serviceName });
  }
  const serviceType = SERVICE_TYPES.find((type) => type === wish.serviceType);
  if (wish.serviceType && !serviceType)
    throw new Refusal(problems['service-type-invalid'], { expected: SERVICE_TYPES, received: wish.serviceType });
  if (broker.requireSpname && !(serviceName && serviceType)) {
    throw new Refusal(problems['service-required'], {
      note: `${serviceName ? 'ftn_sptype' : 'ftn_spname'} is missing`,
    });
  }
  return { serviceName, serviceType };
}

function checkIdpId({ idpId }: Wish, ours: string | undefined): void {
  if (!idpId) return;
  const provider = IDP_ID.exec(idpId)?.[1];
  if (!provider) throw new Refusal(problems['idp-id-invalid'], { received: idpId });
  if (ours && provider !== ours) throw new Refusal(problems['idp-id-other'], { expected: ours, received: idpId });
}

/** Whether a login succeeds would tell the broker an identifier that it may not receive. */
function expectations({ expected = [] }: Wish, { allowedAttributes }: Broker): Expectation[] | undefined {
  const hidden = expected.find(
    ({ attribute }) => isPersonIdentifier(attribute) && !allowedAttributes.includes(attribute),
  );
  if (hidden)
    throw new Refusal(problems['identifier-not-allowed'], { note: hidden.attribute, expected: allowedAttributes });
  return expected.length > 0 ? expected : undefined;
}

/** Without a chain level a strong-chaining broker may not issue credentials, so it is an ordinary identification. */
function purposeOf({ purpose }: Broker, chainLevel: string | undefined): Purpose {
  return purpose === 'strong-chaining' && !chainLevel ? 'identification' : purpose;
}

/** The profile's checks on what is asked, which are the same in every protocol. */
export function admit(wish: Wish, broker: Broker, config: Config): IdentificationRequest {
  const offered = offeredLevels(config.mode, broker.grantedLevels);
  const levels = acceptableLevels(wish, broker, offered);
  checkIdpId(wish, config.bank.idpId);
  const { loginHint = '' } = wish;
  return {
    protocol: broker.protocol,
    brokerId: broker.id,
    brokerActiveSince: broker.activeSince.getTime(),
    returnUrl: wish.returnUrl,
    purpose: purposeOf(broker, wish.chainLevel),
    language: chooseLanguage(wish.locales),
    ...(wish.chainLevel ? chained(wish, broker, offered, levels) : { levels }),
    ...service(wish, broker),
    ...askedOf(wish, broker),
    expected: expectations(wish, broker),
    loginHint:
      loginHint.length > MAX_LOGIN_HINT_LENGTH || UNPRINTABLE.test(loginHint) ? undefined : loginHint || undefined,
  };
}

/** An operator's change to the broker also holds for the logins that were admitted before it. */
export function checkStillAdmitted(request: IdentificationRequest, broker: Broker, config: Config): void {
  registeredReturnUrl(broker, request.returnUrl);
  const offered = offeredLevels(config.mode, broker.grantedLevels);
  const stands =
    request.brokerActiveSince === broker.activeSince.getTime() &&
    request.attributes.every((name) => broker.allowedAttributes.includes(name)) &&
    (request.defined ?? []).every(({ id }) => broker.definedAttributes?.some((current) => current.id === id)) &&
    request.levels.every((level) => offered.includes(level)) &&
    request.purpose === purposeOf(broker, request.chainLevel);
  if (!stands) throw new Refusal(brokerProblems['broker-changed']);
}
