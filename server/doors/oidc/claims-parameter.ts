import { attributeOfClaim, attributesOfScope, type AttributeName, type AttributeValue } from '../../ftn/attributes.js';
import { assuranceOf, isLevel, meets, type Level } from '../../ftn/levels.js';
import type { WishedUri } from '../../login/defined.js';
import { comparable, isPersonIdentifier, type Expectation } from '../../login/expectation.js';
import { isAbsent } from '../../platform/absent.js';
import { Refusal } from '../../platform/errors.js';
import { isObject } from '../../platform/json.js';
import { isNestedTooDeep } from './broker-jwt.js';
import { expectationProblems as problems } from './expectation-problems.js';
import { isPlainText, list, malformed, type Values } from './request-values.js';

/** One member of `id_token` or `userinfo` in the `claims` parameter (Core 5.5.1). */
export interface ClaimRequest {
  name: string;
  essential: boolean;
  /** From `value` or `values`. Empty when any value will do. */
  values: unknown[];
}

function parse(claims: unknown): Values {
  try {
    const parsed: unknown = typeof claims === 'string' ? JSON.parse(claims) : (claims ?? {});
    if (isObject(parsed) && !isNestedTooDeep(parsed)) return parsed;
  } catch {
    // Refused below.
  }
  throw malformed('claims', { claims });
}

function namesAPerson(claim: string): boolean {
  const attribute = attributeOfClaim(claim);
  return attribute ? isPersonIdentifier(attribute) : claim === 'sub';
}

/** A demand that cannot be read is refused: to ignore it would let in another person, or a lower level. */
function readRequest([name, request]: [string, unknown]): ClaimRequest {
  const { essential, value = null, values = null } = isObject(request) ? request : ({} as Values);
  const isBareValue = !isObject(request) && !isAbsent(request) && typeof request !== 'boolean';
  const wanted = [...(isAbsent(value) ? [] : [value]), ...(isAbsent(values) ? [] : [values].flat())];
  const isListUnreadable = !isAbsent(values) && !Array.isArray(values);
  const isUnreadable = isBareValue || isListUnreadable || (!isAbsent(value) && !isAbsent(values));
  const namesNobody = wanted.length === 0 && (value !== null || values !== null);
  if ((namesAPerson(name) || name === 'acr') && (isUnreadable || !wanted.every(isPlainText)))
    throw new Refusal(problems['claim-value-malformed'], { note: name });
  if (namesAPerson(name) && namesNobody) throw new Refusal(problems['claim-value-malformed'], { note: name });
  return { name, essential: Boolean(essential), values: wanted };
}

export function claimRequests({ claims }: Values): ClaimRequest[] {
  const parsed = parse(claims);
  const names = Object.keys(parsed);
  const members = [parsed.id_token ?? {}, parsed.userinfo ?? {}];
  const isMisplaced = names.length > 0 && !names.includes('id_token') && !names.includes('userinfo');
  if (isMisplaced || !members.every(isObject)) throw malformed('claims', { claims });
  return members.flatMap((member) => Object.entries(member)).map(readRequest);
}

/** From scopes, from claim names among the scopes, and from the `claims` parameter. Unknown ones are ignored. */
export function requestedAttributes(values: Values, requests: ClaimRequest[]): AttributeName[] {
  return [
    ...list(values, 'scope').flatMap(attributesOfScope),
    ...requests.flatMap(({ name }) => attributeOfClaim(name) ?? []),
  ];
}

/** The same, for defined attributes. What is no text becomes one that equals no value. */
export function requestedUris(values: Values, requests: ClaimRequest[]): WishedUri[] {
  const textOf = (value: unknown): string => (isPlainText(value) ? value.normalize('NFC') : '');
  return [
    ...list(values, 'scope').map((uri) => ({ uri })),
    ...requests.map(({ name, values }) => ({ uri: name, values: values.map(textOf) })),
  ];
}

/** The reverse of `claimValue`. What is no attribute's value becomes a text that equals none. */
function attributeValue(claim: unknown): AttributeValue {
  const plain = (value: unknown): string => (isPlainText(value) ? value : '');
  if (!isObject(claim)) return typeof claim === 'boolean' ? claim : plain(claim);
  return {
    street: plain(claim.street_address),
    postalCode: plain(claim.postal_code),
    locality: plain(claim.locality),
    country: plain(claim.country),
  };
}

export function expectedValues(requests: ClaimRequest[]): Expectation[] {
  return requests.flatMap(({ name, values }) => {
    if (values.length === 0) return [];
    if (name === 'sub') throw new Refusal(problems['sub-transient']);
    const attribute = attributeOfClaim(name);
    return attribute ? { attribute, values: values.map((value) => comparable(attribute, attributeValue(value))) } : [];
  });
}

/** Core 5.5.1.1. An essential level that `acr_values` does not name must be no lower than one that it does. */
function essentialLevels([first = [], ...others]: string[][], asked: string[]): string[] {
  const essential = first.filter((level) => others.every((other) => other.includes(level)));
  const shared = essential.filter((level) => asked.includes(level));
  if (shared.length > 0) return shared;
  const floors = asked.filter(isLevel);
  const isHighEnough = (level: Level): boolean =>
    floors.length === 0 || floors.some((floor) => meets(assuranceOf(level), floor));
  const levels = essential.filter((level) => !isLevel(level) || isHighEnough(level));
  if (levels.length === 0) throw new Refusal(problems['level-conflict'], { expected: asked, received: first });
  return levels;
}

/** Most preferred first. A voluntary `acr` counts only without `acr_values`, and may fall back to the default level. */
export function requestedLevels(values: Values, requests: ClaimRequest[], defaultLevel?: string): string[] {
  const asked = list(values, 'acr_values');
  const acrs = requests.filter(({ name, values }) => name === 'acr' && values.length > 0);
  const essential = acrs.filter((acr) => acr.essential).map((acr) => acr.values.map(String));
  if (essential.length > 0) return essentialLevels(essential, asked);
  if (asked.length > 0) return asked;
  return [...acrs.flatMap((acr) => acr.values.map(String)), ...(defaultLevel ? [defaultLevel] : [])];
}
