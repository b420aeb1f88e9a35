import type { NewDefinition } from '../../attributes/definition.js';
import { SHARED_NAMES } from '../../attributes/shared-names.js';
import { ATTRIBUTE_NAMES, ATTRIBUTES, CHAIN_LEVEL_ATTRIBUTE, SCOPES } from '../../ftn/attributes.js';
import type { Language } from '../../login/language.js';
import { OperatorError } from '../../platform/errors.js';
import { columnOf, simplify } from '../../users/import/columns.js';
import { GROUP_KEYS } from '../../users/import/objects.js';

const NAME = /^[A-Za-z][\w-]{0,63}$/;

/** The colon keeps it apart from every claim of the protocols, and it has nothing that parts one scope from the next. */
const URI = /^(?=.{1,200}$)(?:urn:oid:\d+(\.\d+)+|(?!urn:oid:)[a-z][a-z\d+.-]*:[\w.~:/?#@!$&*+=%-]+)$/i;

/** Words that mean something else where a name can stand, by what they are. */
const RESERVED: Record<string, string[]> = {
  'an attribute of the profile': [...ATTRIBUTE_NAMES, ...Object.keys(SHARED_NAMES), CHAIN_LEVEL_ATTRIBUTE.friendlyName],
  'a scope': ['all', 'openid', ...Object.keys(SCOPES)],
  'a claim of the protocol': 'iss sub aud exp iat nbf jti azp sid acr amr nonce auth_time at_hash'.split(' '),
  "a member of a user's JSON": [
    ...GROUP_KEYS,
    ...'id users secondFactor lockedByOperator lockedUntil failures createdAt'.split(' '),
    ...'hasPassword passkeys passkeyCount ignored keptOwnFactors nullMembers secret uri'.split(' '),
  ],
};

const PROFILE_URIS = Object.entries({
  ...ATTRIBUTES,
  [CHAIN_LEVEL_ATTRIBUTE.friendlyName]: CHAIN_LEVEL_ATTRIBUTE.name,
});

export type Labels = NewDefinition['labels'];

/** The flags of `attributes add`. */
export type Description = Partial<Labels> & { uri: string; multiple?: boolean };

export function labelsOf(given: Partial<Labels>, name: string): Labels {
  function labelIn(language: Language): string {
    const label = given[language]?.replace(/\s+/g, ' ').trim().normalize('NFC');
    if (label === undefined) return name;
    if (/^[^\p{Cc}\p{Cs}\p{Bidi_Control}]{1,100}$/u.test(label)) return label;
    throw new OperatorError(`--${language} must have 1 to 100 characters and no control characters.`);
  }
  return { fi: labelIn('fi'), sv: labelIn('sv'), en: labelIn('en') };
}

export function described(name: string, given: Description): NewDefinition {
  return { name, uri: given.uri.trim(), multiple: given.multiple ?? false, labels: labelsOf(given, name) };
}

/** Compared as an import compares headings. */
function meaningOf(name: string, others: readonly NewDefinition[]): string | undefined {
  const isSame = (word: string): boolean => simplify(word) === simplify(name);
  const column = columnOf(name);
  const other = others.find((one) => isSame(one.name));
  if (other) return `the defined attribute ${other.name} (${other.uri})`;
  const reserved = Object.entries(RESERVED).find(([, words]) => words.some(isSame))?.[0];
  return reserved ?? (column && `the import's column ${column.field}`);
}

/** Throws unless the name and the URI are well formed, and mean nothing else. */
export function checkNames({ name, uri }: NewDefinition, others: readonly NewDefinition[]): void {
  if (!NAME.test(name)) {
    throw new OperatorError(`"${name}" cannot be a name. Use a letter, and then up to 63 letters, digits, _ or -.`);
  }
  if (!URI.test(uri)) {
    throw new OperatorError(
      '--uri must be a URI of at most 200 characters, without spaces, commas or quotes, such as ' +
        `urn:oid:1.2.3.4 or https://example.org/claims/${name}.`,
    );
  }
  const meaning = meaningOf(name, others);
  if (meaning) throw new OperatorError(`The name ${name} is taken: it already means ${meaning}. Choose another.`);
  const owners = [...PROFILE_URIS, ...others.map((one) => [one.name, one.uri] as const)];
  const owner = owners.find(([, taken]) => taken.toLowerCase() === uri.toLowerCase())?.[0];
  if (owner) throw new OperatorError(`${uri} is already the attribute ${owner}. Use that one, or give another --uri.`);
}
