import { createHash } from 'node:crypto';

/**
 * A second click cancels the navigation under way, also while the broker is redeeming the code, and few brokers take
 * the same answer twice. So further clicks are ignored for half a minute, unless the person stops the navigation.
 */
const HOLD_SECOND_CLICK = `const form = document.forms[0];
let heldUntil = 0;
const hold = () => { heldUntil = Date.now() + 30000; };
form.addEventListener('submit', (event) => Date.now() < heldUntil ? event.preventDefault() : hold());
window.navigation?.addEventListener('navigateerror', () => { heldUntil = 0; });`;

/** The page answered a POST. Replacing its history entry makes Back ask for it with GET, and not offer to post again. */
const SUBMIT_AT_ONCE = `history.replaceState(null, '');
hold();
form.submit();`;

export interface PageScript {
  text: string;
  /** For the content security policy. */
  source: string;
  /** It sends requests to the page's own origin. */
  fetches?: boolean;
}

export function pageScript(text: string): PageScript {
  return { text, source: `'sha256-${createHash('sha256').update(text).digest('base64')}'` };
}

/** A page has one script. */
export function joinScripts(scripts: PageScript[]): PageScript | undefined {
  return scripts.length > 1 ? pageScript(scripts.map(({ text }) => `{${text}\n}`).join('\n')) : scripts[0];
}

/** Conveniences: every page works without them. */
export const PAGE_SCRIPTS = {
  holdSecondClick: pageScript(HOLD_SECOND_CLICK),
  submitAtOnce: pageScript(`${HOLD_SECOND_CLICK}\n${SUBMIT_AT_ONCE}`),
};
