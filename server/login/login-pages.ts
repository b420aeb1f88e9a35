import {
  attributeEntries,
  streetAddress,
  type AttributeName,
  type Attributes,
  type AttributeValue,
} from '../ftn/attributes.js';
import { MINUTE, type Clock } from '../platform/clock.js';
import type { Context } from '../platform/http/context.js';
import type { Browser } from './browser-binding.js';
import type { TechnicalDetails } from './error-pages.js';
import { AUTO_HINT, type LoginExtension } from './extension.js';
import type { Answer } from './identification.js';
import type { Language } from './language.js';
import type { NoticeBoard } from './notice.js';
import { PAGE_SCRIPTS } from './page-scripts.js';
import type { Page, Pages, ServiceContext } from './pages.js';
import { isAt, type LoginAt, type StoredLogin } from './store.js';
import { TEXTS, type Texts } from './texts/index.js';

/** One request to a login's address. */
export interface Visit {
  ctx: Context;
  login: StoredLogin;
  language: Language;
  service: ServiceContext;
  /** The login's address, in this language. */
  url: string;
  urlIn: (language: Language) => string;
}

/** Why a form was not even checked, with the username that it held. */
interface Obstacle {
  reason: 'busy' | 'tooManyFailures';
  username?: string;
}

export interface LoginPages {
  /** The form of the step that the login is at. */
  step(visit: Visit, browser: Browser, obstacle?: Obstacle): void;
  /** A login that cannot go on, with the button back to the service. */
  over(visit: Visit, browser: Browser, reason: 'approved' | 'finished' | 'ended' | 'expired'): void;
  withoutCookie(visit: Visit, technical: TechnicalDetails, wayBack?: Answer): void;
  forged(visit: Visit, technical: TechnicalDetails): void;
}

interface Step {
  view: 'credentials' | 'code' | 'approval';
  error?: string;
  data?: object;
}

function displayValue(name: AttributeName, value: AttributeValue, t: Texts): string {
  if (typeof value === 'boolean') return value ? t.yes : t.no;
  if (typeof value === 'object')
    return `${streetAddress(value)}, ${value.postalCode} ${value.locality}, ${value.country}`;
  if (name === 'DateOfBirth') return value.split('-').reverse().map(Number).join('.');
  return name === 'Gender' ? (t.genders[value] ?? value) : value;
}

function displayRows(attributes: Attributes, t: Texts): { label: string; value: string }[] {
  return attributeEntries(attributes).map(([name, value]) => ({
    label: t.attributes[name],
    value: displayValue(name, value, t),
  }));
}

export function createLoginPages(parts: {
  pages: Pages;
  notices: NoticeBoard;
  extension: LoginExtension;
  clock: Clock;
}): LoginPages {
  const { pages, notices, extension, clock } = parts;

  function send(visit: Visit, page: Pick<Page, 'view' | 'title' | 'data' | 'answer' | 'script'>): void {
    pages.send(visit.ctx, {
      ...page,
      language: visit.language,
      languageUrl: visit.urlIn,
      service: visit.service,
      hasReference: true,
      leavesSite: true,
    });
  }

  function sendMessage(
    visit: Visit,
    message: keyof Texts['messages'],
    data: object,
    more: Pick<Page, 'answer' | 'script'> = {},
  ): void {
    const { title, text } = TEXTS[visit.language].messages[message];
    send(visit, { view: 'message', title, data: { text, ...data }, ...more });
  }

  function credentials({ progress, request }: LoginAt<'credentials'>, language: Language, browser: Browser): Step {
    const { sealedUsername } = progress;
    const hinted = request.loginHint?.startsWith(AUTO_HINT) ? '' : (request.loginHint ?? '');
    return {
      view: 'credentials',
      error: sealedUsername && TEXTS[language].errors.wrongCredentials,
      data: {
        username: sealedUsername ? browser.open<string>(sealedUsername) : hinted,
        notice: notices.current()?.[language],
        aside: extension.credentialsAside(language),
      },
    };
  }

  function code({ progress: { failure, lockedUntil } }: LoginAt<'code'>, { errors }: Texts): Step {
    if (failure !== 'locked') return { view: 'code', error: failure && errors.wrongCode };
    if (!lockedUntil) return { view: 'code', error: errors.locked };
    const minutes = Math.ceil((Date.parse(lockedUntil) - clock().getTime()) / MINUTE);
    return { view: 'code', error: minutes > 0 ? errors.lockedFor(minutes) : undefined };
  }

  function approval(login: LoginAt<'approval'>, language: Language): Step {
    const t = TEXTS[language];
    const { release, needsChoice } = login.progress;
    return {
      view: 'approval',
      error: needsChoice && t.errors.chooseCompany,
      data: {
        person: displayRows(release.person, t),
        companies: release.companies.map(({ name, attributes }) => ({ name, rows: displayRows(attributes, t) })),
        purpose: t.approval.purposes[login.request.purpose],
        fields: extension.approvalFields(language, login),
      },
    };
  }

  function stepOf({ login, language }: Visit, browser: Browser): Step {
    if (isAt(login, 'credentials')) return credentials(login, language, browser);
    if (isAt(login, 'code')) return code(login, TEXTS[language]);
    if (isAt(login, 'approval')) return approval(login, language);
    throw new Error(`A login at "${login.progress.step}" has no form.`);
  }

  return {
    step(visit, browser, obstacle) {
      const t = TEXTS[visit.language];
      const { view, data, error: ownError } = stepOf(visit, browser);
      const error = obstacle ? t.errors[obstacle.reason] : ownError;
      const typed = obstacle?.username ? { username: obstacle.username } : {};
      const form = { url: visit.url, csrf: browser.csrfToken, step: view };
      // A screen reader says the title first, so that is where an error is announced after a page load.
      const title = error ? `${t.errorPrefix} ${t[view].title}` : t[view].title;
      const script = view === 'approval' ? PAGE_SCRIPTS.holdSecondClick : undefined;
      send(visit, { view, title, script, data: { ...data, ...typed, form, error, isInvalid: error && !obstacle } });
    },
    over(visit, browser, reason) {
      const script = reason === 'approved' ? PAGE_SCRIPTS.holdSecondClick : undefined;
      sendMessage(visit, reason, { form: { url: visit.url, csrf: browser.csrfToken } }, { script });
    },
    withoutCookie: (visit, technical, wayBack) => sendMessage(visit, 'cookies', { technical }, { answer: wayBack }),
    forged: (visit, technical) => sendMessage(visit, 'forged', { technical, retryUrl: visit.url }),
  };
}
