import type { TraceRules } from '../../../sandbox/door.js';
import { WITHHELD } from '../../../sandbox/trace-secrets.js';

const XML_SIGNATURE = /(SignatureValue(?:\s[^<>]*)?>).*?(<\/[^<>]*SignatureValue\s*>|$)/gs;

export const traceRules: TraceRules = {
  mask: (text) => text.replace(XML_SIGNATURE, `$1${WITHHELD}$2`),
};
