import { Refusal } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import { markRefused } from '../../platform/http/refusals.js';
import type { Invited } from '../../users/invitations.js';
import type { Language } from '../language.js';
import type { Means, View } from '../means.js';
import { joinScripts } from '../page-scripts.js';
import type { Pages } from '../pages.js';
import { TEXTS } from '../texts/index.js';
import { textOfFailure } from '../means.js';
import type { Enrolling } from './enrolment.js';
import { activationProblems } from './problems.js';
import { SESSION_MINUTES } from './session.js';
import { ACTIVATION_TEXTS } from './texts.js';

/** One request to an invitation's link. */
export interface Visit {
  ctx: Context;
  language: Language;
  urlIn: (language: Language) => string;
  /** Why the last form was refused. It comes from the address, so it only chooses one of our texts. */
  failure: string;
}

export interface ActivationPages {
  /** Says nothing of the person: whoever has the link alone sees it. */
  code(visit: Visit, invited: Invited): void;
  choice(visit: Visit, turn: Enrolling): Promise<void>;
  done(visit: Visit, invited: Invited): void;
  unusable(visit: Visit): void;
}

export function createActivationPages({ pages, means }: { pages: Pages; means: Means[] }): ActivationPages {
  // The password's long part comes last, so that it hides no other on a phone.
  const enrolments = means.flatMap(({ enrolment }) => enrolment ?? []).reverse();

  function send({ ctx, language, urlIn }: Visit, heading: string, { template, data, error, script }: View): void {
    pages.send(ctx, {
      view: template,
      title: error ? `${TEXTS[language].errorPrefix} ${heading}` : heading,
      data: { ...data, heading, error, url: urlIn(language), texts: ACTIVATION_TEXTS[language] },
      language,
      languageUrl: urlIn,
      hasReference: true,
      script,
    });
  }

  return {
    code(visit, { triesLeft }) {
      const texts = ACTIVATION_TEXTS[visit.language];
      const errors = { 'wrong-code': texts.wrongCode(triesLeft), 'no-session': texts.noSession };
      const data = { isInvalid: visit.failure === 'wrong-code' };
      send(visit, texts.codeTitle, { template: 'activation/code', data, error: textOfFailure(errors, visit.failure) });
    },

    async choice(visit, turn) {
      const texts = ACTIVATION_TEXTS[visit.language];
      const views = await Promise.all(enrolments.map(async (enrolment) => enrolment.view(turn, visit.failure)));
      send(visit, texts.choiceTitle, {
        template: 'activation/choice',
        data: { views, username: turn.invited.username, csrf: turn.browser.csrfToken, minutes: SESSION_MINUTES },
        error: visit.failure === 'stale-form' ? texts.staleForm : views.find((view) => view.error)?.error,
        script: joinScripts(views.flatMap((view) => view.script ?? [])),
      });
    },

    done(visit, { username, isLocked }) {
      const { doneTitle } = ACTIVATION_TEXTS[visit.language];
      send(visit, doneTitle, { template: 'activation/done', data: { username, isLocked } });
    },

    unusable(visit) {
      const { unusableTitle, unusable } = ACTIVATION_TEXTS[visit.language];
      markRefused(visit.ctx, new Refusal(activationProblems['invitation-unusable']));
      send(visit, unusableTitle, { template: 'message', data: { text: unusable } });
    },
  };
}
