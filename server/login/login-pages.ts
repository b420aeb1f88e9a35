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
import type { LoginExtension } from './extension.js';
import type { Answer } from './identification.js';
import type { Language } from './language.js';
import type { NoticeBoard } from './notice.js';
import type { Page, Pages, ServiceContext } from './pages.js';
import { isAt, type LoginAt, type StoredLogin } from './store.js';
import { TEXTS, type Texts } from './texts/index.js';

/** One request to a login's address. */
export interface Visit {
  ctx: Context;
  login: StoredLogin;
  language: Language;
  brokerName: string;
  /** The login's address, in this language. */
  url: string;
}

export interface LoginPages {
  contextOf(visit: Visit): ServiceContext;
  /** The form of the step that the login is at. */
  step(visit: Visit, browser: Browser, obstacle?: 'busy' | 'tooManyFailures'): void;
  /** A login that cannot go on, with the button back to the service. */
  over(visit: Visit, browser: Browser, reason: 'approved' | 'finished' | 'ended' | 'expired'): void;
  withoutCookie(visit: Visit, wayBack?: Answer): void;
  forged(visit: Visit): void;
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

  function contextOf({ login, brokerName }: Visit): ServiceContext {
    return { serviceName: login.request.serviceName ?? brokerName, brokerName };
  }

  function send(visit: Visit, page: Pick<Page, 'view' | 'title' | 'data' | 'width'>): void {
    const languageUrl = (language: Language): string => `${visit.url.split('?')[0]}?lang=${language}`;
    pages.send(visit.ctx, {
      ...page,
      language: visit.language,
      languageUrl,
      service: contextOf(visit),
      hasReference: true,
      leavesSite: true,
    });
  }

  function sendMessage(visit: Visit, message: keyof Texts['messages'], data: object): void {
    const { title, text } = TEXTS[visit.language].messages[message];
    send(visit, { view: 'message', title, data: { text, ...data } });
  }

  function credentials({ progress, request }: LoginAt<'credentials'>, language: Language): Step {
    return {
      view: 'credentials',
      error: progress.failedUsername === undefined ? undefined : TEXTS[language].errors.wrongCredentials,
      data: {
        username: progress.failedUsername ?? request.loginHint ?? '',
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

  function stepOf({ login, language }: Visit): Step {
    if (isAt(login, 'credentials')) return credentials(login, language);
    if (isAt(login, 'code')) return code(login, TEXTS[language]);
    if (isAt(login, 'approval')) return approval(login, language);
    throw new Error(`A login at "${login.progress.step}" has no form.`);
  }

  return {
    contextOf,
    step(visit, browser, obstacle) {
      const t = TEXTS[visit.language];
      const { view, data, error: ownError } = stepOf(visit);
      const error = obstacle ? t.errors[obstacle] : ownError;
      const form = { url: visit.url, csrf: browser.csrfToken, step: view };
      // A screen reader says the title first, so that is where an error is announced after a page load.
      const title = error ? `${t.errorPrefix} ${t[view].title}` : t[view].title;
      send(visit, { view, title, data: { ...data, form, error } });
    },
    over: (visit, browser, reason) => sendMessage(visit, reason, { form: { url: visit.url, csrf: browser.csrfToken } }),
    withoutCookie: (visit, wayBack) => sendMessage(visit, 'cookies', { answer: wayBack }),
    forged: (visit) => sendMessage(visit, 'forged', { retryUrl: visit.url }),
  };
}
