import type { Broker } from '../brokers/broker.js';
import type { Context } from '../platform/http/context.js';
import type { Delivery, FrontDoor, Identification, IdentificationResult } from './identification.js';
import type { Language } from './language.js';

/** Begins a `login_hint` that is meant for the sandbox. It is never a username, which has no colon. */
export const AUTO_HINT = 'auto:';

/** Answers the broker's request in place of the pages, once the login has begun. */
export type Shortcut = (door: FrontDoor, loginId: string) => Promise<void>;

/** The places where the sandbox joins the login. Production runs with `NO_EXTENSION`. */
export interface LoginExtension {
  /** Asked for each admitted request before its login begins. A refusal returns to the broker. */
  shortcutFor(ctx: Context, broker: Broker, identification: Identification): Promise<Shortcut | undefined>;
  /** HTML beside the first page's form. Its buttons submit that form with `form="login"` and their own `action`. */
  firstPageAside(language: Language): string;
  /** The forms that such a button stands for, one for each step. They are checked like typed ones. */
  formsFor(action: string): URLSearchParams[] | undefined;
  /** HTML inside the approval form, above its buttons. */
  approvalFields(language: Language, identification: Identification): string;
  approve(
    door: FrontDoor,
    identification: Identification,
    result: IdentificationResult,
    form: URLSearchParams,
  ): Promise<Delivery>;
}

export const NO_EXTENSION: LoginExtension = {
  shortcutFor: () => Promise.resolve(undefined),
  firstPageAside: () => '',
  formsFor: () => undefined,
  approvalFields: () => '',
  approve: (door, identification, result) => door.approve(identification, result),
};
