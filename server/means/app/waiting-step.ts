import type { Step } from '../../login/means.js';
import { pageScript } from '../../login/page-scripts.js';
import { FIRST_STEP, type FirstProgress } from '../../login/store.js';
import type { Exchange } from './exchange.js';
import { APP_TEXTS } from './texts.js';

/** `code` is the binding message, and `askedAt` is ISO 8601. */
export type AtApp = {
  step: 'app';
  requestId: string;
  code: string;
  sealedUserId: string;
  askedAt: string;
  /** The person has pressed the button, and is told that nothing has come. */
  hasLooked?: true;
};

const WAITING_HEADER = 'App-Waiting';

/**
 * Asks in the background, and leaves the page only when there is news. A page that reloaded itself would send a screen
 * reader back to its top each time. An error is no news: the next turn asks again.
 */
const WATCH = `const url = document.forms.login.getAttribute('action');
let timer;
async function look() {
  const response = await fetch(url + '&background=1', { redirect: 'manual' }).catch(() => undefined);
  if (!timer) return;
  if (response && response.status < 500 && !response.headers.has('${WAITING_HEADER}')) location.replace(url);
  else timer = setTimeout(look, 1000);
}
timer = setTimeout(look, 1000);
document.forms.login.addEventListener('submit', () => { timer = clearTimeout(timer); });`;

const SCRIPT = { ...pageScript(WATCH), fetches: true };

/** `phoneUrl` is the simulated bank's phone. */
export function waitingStep(exchange: () => Promise<Exchange>, phoneUrl?: string): Step<AtApp> {
  return {
    name: 'app',

    view({ login: { progress }, browser, language }) {
      const texts = APP_TEXTS[language];
      const { code, hasLooked } = progress;
      const phone = phoneUrl && `${phoneUrl}?user=${encodeURIComponent(browser.open<string>(progress.sealedUserId))}`;
      const heading = hasLooked ? texts.stillWaitingTitle : texts.waitingTitle;
      return { template: 'means/app/waiting', heading, script: SCRIPT, data: { texts, code, phone } };
    },

    async poll(turn) {
      const bank = await exchange();
      const ending = await bank.advance(turn);
      if (!ending) return void turn.ctx.set(WAITING_HEADER, 'true');
      // A verdict can lead to the broker, where only the page itself can go.
      return turn.ctx.query.background ? undefined : bank.judge(turn, ending);
    },

    /** The page that follows does the looking. */
    submit({ login: { progress } }, form) {
      const back: FirstProgress = { step: FIRST_STEP, failure: 'app-left', sealedUsername: progress.sealedUserId };
      const again: AtApp = { ...progress, hasLooked: true };
      return Promise.resolve({ outcome: 'continued', next: form.has('leave') ? back : again });
    },
  };
}
