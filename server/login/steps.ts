import type { LoginExtension } from './extension.js';
import { readHint } from './hint.js';
import type { Means, Step, Turn } from './means.js';
import type { NoticeBoard } from './notice.js';
import { joinScripts } from './page-scripts.js';
import { FIRST_STEP, type FirstProgress, type StoredLogin } from './store.js';
import { TEXTS } from './texts/index.js';

export interface StepParts {
  /** Those that are on. */
  means: Means[];
  notices: NoticeBoard;
  extension: LoginExtension;
}

/** A form sent without pressing a button means its default one. */
export function actionOf(form: URLSearchParams): string {
  return form.get('action') ?? 'continue';
}

/** Made of the means' offers. The button that is pressed chooses one. */
function firstPage({ means, notices, extension }: StepParts): Step<FirstProgress> {
  const offers = means.map(({ offer }) => offer);

  /** The broker's choice holds until the person has tried something, or asks for the others. */
  function chosenMeans({ ctx, login: { progress, request } }: Turn<FirstProgress>): Means | undefined {
    if (progress.failure || progress.sealedUsername || ctx.query.means === 'all') return undefined;
    return readHint(means, request.loginHint).chosen;
  }

  function shownUsername({ login: { progress, request }, browser }: Turn<FirstProgress>): string {
    if (progress.sealedUsername) return browser.open<string>(progress.sealedUsername);
    return readHint(means, request.loginHint).username;
  }

  return {
    name: FIRST_STEP,
    view(turn) {
      const { language } = turn;
      const chosen = chosenMeans(turn);
      const shown = chosen ? [chosen.offer] : offers;
      const views = shown.map((offer) => ({ action: offer.action, ...offer.view(turn) }));
      return {
        template: 'first-page',
        heading: TEXTS[language].firstPage.title,
        error: views.find((view) => view.error)?.error,
        script: joinScripts(views.flatMap((view) => view.script ?? [])),
        data: {
          offers: views,
          hasUsername: !chosen?.offer.withoutUsername,
          hasMore: shown.length < offers.length,
          username: shownUsername(turn),
          notice: notices.current()?.[language],
          aside: extension.firstPageAside(language),
        },
      };
    },
    async poll(turn) {
      const username = shownUsername(turn);
      return username && turn.ctx.method === 'GET' ? chosenMeans(turn)?.offer.start?.(turn, username) : undefined;
    },
    submit: async (turn, form) => offers.find(({ action }) => action === actionOf(form))?.submit(turn, form),
  };
}

/** Finds the step of a login that has no proof yet. One whose means has been turned off is back at the first page. */
export function stepTable(parts: StepParts): (login: StoredLogin) => Step {
  const first = firstPage(parts);
  const steps = new Map(parts.means.flatMap((means) => means.steps).map((step) => [step.name, step]));
  return (login) => steps.get(login.progress.step) ?? first;
}
