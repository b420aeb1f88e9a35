import type { TraceRules } from '../../../sandbox/door.js';
import { WITHHELD, withoutExpectedPerson } from '../../../sandbox/trace-secrets.js';

const JWT_NAMES = /^(request|client_assertion|id_token_hint)$/i;

/** Keeps the header, which is all that a reader can use of a JWT that did not decode. */
const JWT = /(?<![\w-])(eyJ[\w-]+)(?:\.[\w-]*){2,4}/g;

function headerOnly(text: string): string {
  return text.replace(/^([^.%]{0,200})[^]+/, (all, start: string) => (all.length > 40 ? `${start}.${WITHHELD}` : all));
}

/** The `claims` parameter, when it is JSON text. */
function maskClaims(text: string): string {
  try {
    return JSON.stringify(JSON.parse(text), (name, member: unknown) =>
      name === 'claims' && typeof member === 'string' ? maskClaims(member) : withoutExpectedPerson(member, name),
    );
  } catch {
    return WITHHELD;
  }
}

export const traceRules: TraceRules = {
  titles: { requestObject: 'Request object', clientAssertion: 'Client assertion' },
  secretNames: /^(code_verifier|token|access_token|refresh_token)$/i,

  mask(text, names) {
    if (names.some((name) => JWT_NAMES.test(name))) return headerOnly(text);
    return (names.at(-1) === 'claims' ? maskClaims(text) : text).replace(JWT, `$1.${WITHHELD}`);
  },
};
