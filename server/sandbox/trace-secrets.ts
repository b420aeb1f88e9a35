import { ATTRIBUTES, PERSON_IDENTIFIERS } from '../ftn/attributes.js';

const WITHHELD = '(withheld)';
const SECRET_NAMES = /password|secret|^(code|code_verifier|access_token|refresh_token|csrf|signature)$/i;
const JWT_NAMES = /^(request|client_assertion|id_token_hint)$/i;

/** Keeps the header, which is all that a reader can use of a JWT that did not decode. */
const JWT = /(?<![\w-])(eyJ[\w-]+)(?:\.[\w-]*){2,4}/g;
const XML_SIGNATURE = /(SignatureValue(?:\s[^<>]*)?>).*?(<\/[^<>]*SignatureValue\s*>|$)/gs;

/** Whom a broker expects: the members of a requested identifier, whether `claims` is an object or JSON text. */
const IDENTIFIER_CLAIMS: string[] = PERSON_IDENTIFIERS.map((name) => ATTRIBUTES[name]);

function withoutExpectedPerson(value: unknown, name: string): unknown {
  if (name === 'expected' || (value !== null && IDENTIFIER_CLAIMS.includes(name))) return WITHHELD;
  if (name !== 'claims' || typeof value !== 'string') return value;
  try {
    return JSON.stringify(JSON.parse(value), (key, member: unknown) => withoutExpectedPerson(member, key));
  } catch {
    return WITHHELD;
  }
}

/** A sender's value, without what would let a reader of the trace log in or send the message again. */
export function withoutSecrets(sent: unknown, name = ''): unknown {
  const value = sent === undefined ? sent : withoutExpectedPerson(sent, name);
  if (value === undefined) return undefined;
  if (SECRET_NAMES.test(name)) return WITHHELD;
  if (typeof value === 'string') {
    if (JWT_NAMES.test(name))
      return value.replace(/^([^.%]{0,200})[^]+/, (all, start: string) =>
        all.length > 40 ? `${start}.${WITHHELD}` : all,
      );
    return value.replace(JWT, `$1.${WITHHELD}`).replace(XML_SIGNATURE, `$1${WITHHELD}$2`);
  }
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (Array.isArray(value)) return value.map((member) => withoutSecrets(member, name));
  const inherited = JWT_NAMES.test(name) ? name : undefined;
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key, withoutSecrets(member, inherited ?? key)]),
  );
}
