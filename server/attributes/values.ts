import { parseBusinessId } from '../ftn/business-id.js';
import { InvalidValue } from '../ftn/identifier.js';
import { isScoped, scopeOf, type Definition, type Syntax } from './definition.js';

const DOMAIN = /^(?=.{1,253}$)([a-z\d]([a-z\d-]{0,61}[a-z\d])?\.)+[a-z]([a-z\d-]{0,61}[a-z\d])$/;

export const isDomain = (text: string): boolean => DOMAIN.test(text);
export const isUri = (text: string): boolean => /^[a-z][a-z\d+.-]*:[^\s<>"]+$/i.test(text);

function checked(value: string, holds: boolean, expected: string): string {
  if (!holds) throw new InvalidValue(`is not ${expected}`);
  return value;
}

/** Services compare a scope with our metadata letter for letter, so it is kept in lower case. */
function withDomain(text: string, expected: string): string {
  const [, local, domain = ''] = /^([^\s@]+)@([^@]+)$/.exec(text) ?? [];
  return checked(`${local}@${domain.toLowerCase()}`, isDomain(domain.toLowerCase()), expected);
}

const SYNTAXES: Record<Syntax, (text: string) => string> = {
  scoped: (text) => withDomain(text, 'a scoped value: it needs one @ and a domain after it, such as @example.org'),
  mail: (text) => withDomain(text, 'an e-mail address'),
  domain: (text) => checked(text.toLowerCase(), isDomain(text.toLowerCase()), 'a domain such as example.org'),
  uri: (text) => checked(text, isUri(text), 'a URI such as https://example.org/role or urn:example:role'),
  language: (text) => checked(text, /^[a-z]{2,3}(-[a-z\d]{2,8})*$/i.test(text), 'a language code such as fi'),
  'business-id': parseBusinessId,
};

/** As Virtu has it: case does not count, and å, ä and ö are written a, a and o. */
function inVocabulary(value: string, vocabulary: string[], syntax?: Syntax): string {
  const [word = '', ...scope] = syntax === 'scoped' ? value.split('@') : [value];
  const plain = word.toLowerCase().replace(/[åä]/g, 'a').replaceAll('ö', 'o');
  const place = syntax === 'scoped' ? ' before the @' : '';
  return checked([plain, ...scope].join('@'), vocabulary.includes(plain), `one of ${vocabulary.join(', ')}${place}`);
}

/** One value as it is stored. Throws `InvalidValue`. */
export function parseValue(definition: Definition, text: string): string {
  const { syntax, vocabulary, scopes = [], areScopesFixed } = definition;
  const value = syntax ? SYNTAXES[syntax](text) : text;
  if (isScoped(definition) && areScopesFixed && !scopes.includes(scopeOf(value))) {
    throw new InvalidValue(`is outside our scopes (${scopes.join(', ')}); "attributes add-set --scope" sets them`);
  }
  return vocabulary ? inVocabulary(value, vocabulary, syntax) : value;
}
