import type { Check, Report } from '../../client/inspection.js';
import { claimRows } from '../../client/claim-names.js';
import { displayText } from '../display.js';

function failureOf({ id, rule, expected, received }: Check, errorsUrl: string): object {
  const { error_uri: uri } = (received ?? {}) as { error_uri?: unknown };
  return {
    id,
    rule,
    expected: expected === undefined ? undefined : displayText(expected),
    received: displayText(received),
    // Anyone can send a browser to the callback with an address of their own.
    errorUri: typeof uri === 'string' && uri.startsWith(`${errorsUrl}?`) ? uri : undefined,
  };
}

/** What the result page shows. Claims get their table only when every check holds. */
export function resultOf({ steps, checks, claims = {} }: Report, errorsUrl: string): { title: string; data: object } {
  const failures = checks.filter(({ holds }) => !holds).map((check) => failureOf(check, errorsUrl));
  return {
    title: failures.length === 0 ? 'Identified' : 'Not identified',
    data: {
      checks,
      wasEncrypted: checks.some(({ id }) => id === 'encryption'),
      failures,
      claims: failures.length === 0 ? claimRows(claims) : [],
      steps: steps.map((step) => ({ ...step, content: displayText(step.content) })),
    },
  };
}
