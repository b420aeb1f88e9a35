import type { Browser } from '../../login/browser-binding.js';
import type { Queryable } from '../../platform/database.js';
import { randomToken } from '../../platform/random.js';
import { firstUse } from '../../platform/single-use.js';

/** Sealed under the browser's secret, so it belongs to one login, and a page that offers it writes nothing. */
export function newChallenge(browser: Browser): string {
  return browser.seal({ nonce: randomToken() });
}

function nonceOf(browser: Browser, challenge: string): string | undefined {
  try {
    return browser.open<{ nonce?: string }>(challenge).nonce;
  } catch {
    return undefined;
  }
}

/** True once for a challenge of this browser, whatever then becomes of the answer. */
export async function spendChallenge(
  db: Queryable,
  browser: Browser,
  challenge: string,
  until: Date,
): Promise<boolean> {
  const nonce = nonceOf(browser, challenge);
  if (typeof nonce !== 'string') return false;
  return (await db.query(firstUse(['passkey challenge', '', nonce], until))).length > 0;
}
