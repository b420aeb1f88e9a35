import {
  attributeEntries,
  streetAddress,
  type AttributeName,
  type Attributes,
  type AttributeValue,
} from '../ftn/attributes.js';
import type { Context } from '../platform/http/context.js';
import { releasedAttributes } from './defined.js';
import type { TechnicalDetails } from './error-pages.js';
import type { LoginExtension } from './extension.js';
import type { Exit } from './flow.js';
import type { Answer } from './identification.js';
import type { Language } from './language.js';
import type { Turn, View } from './means.js';
import { PAGE_SCRIPTS } from './page-scripts.js';
import { redirect, type Page, type Pages, type ServiceContext } from './pages.js';
import { valuesToChoose } from './release.js';
import type { ProgressAt, StoredLogin } from './store.js';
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
export interface Obstacle {
  reason: 'busy' | 'tooManyFailures';
  username?: string;
}

export interface LoginPages {
  step(turn: Visit & Turn, name: string, view: View & { heading: string }, obstacle?: Obstacle): void;
  approval(turn: Visit & Turn<ProgressAt<'approval'>>, obstacle?: Obstacle): void;
  /** After a move: the answer to the broker, or else the login's own address. */
  next(visit: Visit, exit: Exit | undefined): void;
  /** A login that cannot go on, with the button back to the service. */
  over(turn: Visit & Turn, reason: 'approved' | 'finished' | 'ended' | 'expired'): void;
  withoutCookie(visit: Visit, technical: TechnicalDetails, wayBack?: Answer): void;
  forged(visit: Visit, technical: TechnicalDetails): void;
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

export function createLoginPages({ pages, extension }: { pages: Pages; extension: LoginExtension }): LoginPages {
  function send(visit: Visit, page: Pick<Page, 'view' | 'title' | 'data' | 'answer' | 'script'>): void {
    pages.send(visit.ctx, {
      language: visit.language,
      languageUrl: visit.urlIn,
      service: visit.service,
      hasReference: true,
      leavesSite: true,
      ...page,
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

  const step: LoginPages['step'] = (turn, name, view, obstacle) => {
    const { template, heading, script } = view;
    const t = TEXTS[turn.language];
    const error = obstacle ? t.errors[obstacle.reason] : view.error;
    const typed = obstacle?.username ? { username: obstacle.username } : {};
    const form = { url: turn.url, csrf: turn.browser.csrfToken, step: name };
    // A screen reader says the title first, so that is where an error is announced after a page load.
    const title = error ? `${t.errorPrefix} ${heading}` : heading;
    const data = Object.assign({}, view.data, typed, { form, heading, error, isInvalid: error && !obstacle });
    send(turn, { view: template, title, script, data });
  };

  function approvalView({ login, language }: Turn<ProgressAt<'approval'>>): View & { heading: string } {
    const t = TEXTS[language];
    const { release, needsChoice } = login.progress;
    const defined = releasedAttributes(login.request.defined, release.person);
    const rows = defined.map(({ labels, value }) => ({ label: labels[language], value }));
    const choice = release.choiceOf && { label: rows[0]?.label, values: valuesToChoose(release) };
    const companies = release.companies.map(({ name, attributes }) => ({ name, rows: displayRows(attributes, t) }));
    const myself = release.personAlone && { name: t.approval.myself, rows: displayRows(release.personAlone, t) };
    return {
      template: 'approval',
      heading: t.approval.title,
      error: needsChoice && t.errors[choice || myself ? 'chooseValue' : 'chooseCompany'],
      script: PAGE_SCRIPTS.holdSecondClick,
      data: {
        person: [...displayRows(release.person, t), ...rows],
        choice,
        companies,
        myself,
        hasLastingId: login.request.hasLastingId,
        purpose: t.approval.purposes[login.request.purpose],
        fields: extension.approvalFields(language, login),
      },
    };
  }

  return {
    step,
    approval: (turn, obstacle) => step(turn, 'approval', approvalView(turn), obstacle),
    next({ ctx, language, service, url }, exit) {
      ctx.state.refusal = exit?.refusal;
      if (exit) pages.sendAnswer(ctx, exit.answer, language, service);
      else redirect(ctx, url);
    },
    over(turn, reason) {
      const script = reason === 'approved' ? PAGE_SCRIPTS.holdSecondClick : undefined;
      sendMessage(turn, reason, { form: { url: turn.url, csrf: turn.browser.csrfToken } }, { script });
    },
    withoutCookie: (visit, technical, wayBack) => sendMessage(visit, 'cookies', { technical }, { answer: wayBack }),
    forged: (visit, technical) => sendMessage(visit, 'forged', { technical, retryUrl: visit.url }),
  };
}
