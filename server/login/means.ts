import type { Sql } from '../platform/database.js';
import type { Problem } from '../platform/errors.js';
import type { Context, Router } from '../platform/http/context.js';
import type { Identity } from '../users/user.js';
import type { Enrolment } from './activation/enrolment.js';
import type { Browser } from './browser-binding.js';
import type { Language } from './language.js';
import type { PageScript } from './page-scripts.js';
import type { Claimant, FirstProgress, MeansProgress, Progress, StoredLogin } from './store.js';

/** One request from the browser that owns the login. */
export interface Turn<P extends Progress = Progress> {
  ctx: Context;
  login: StoredLogin<P>;
  browser: Browser;
  language: Language;
}

/** What a means yields. */
export interface Proof {
  /** The means' name, for the audit record. */
  means: string;
  /** Who, and at what level. From `provedIdentity`. */
  identity: Identity;
  /** Absent for a person who is not in our store. A change to this user ends the login and its grant. */
  user?: Required<Claimant>;
  /** That user as we have stored them, when `identity` came from elsewhere. It is never released. */
  storedPerson?: Identity['person'];
  /** The ID token's `amr`. The first is the means' name or alias. */
  methods: string[];
  authenticatedAt: Date;
}

/** An attempt that is recorded, and counted against its network address. */
export interface Failure {
  outcome: 'failed';
  /** For the audit record. The first page finds it in `progress.failure`, so no two means may share one. */
  reason: string;
  userId?: string;
  /** Without it the login returns to the first page. */
  next?: MeansProgress;
  /** For the first page to show again. */
  username?: string;
}

/** `isMoved` says that the statement that judged has made the flow's move too: see `moveAfter`. */
export type Success = { isMoved?: boolean } & (
  { outcome: 'proved'; proof: Proof } | { outcome: 'continued'; next: MeansProgress }
);

/** A means only judges. The flow moves the login, in one statement that a racing request loses. */
export type Verdict =
  | Success
  | Failure
  /** The user was locked, removed or changed meanwhile, which ends the login. */
  | { outcome: 'revoked' };

export interface View {
  /** In `views/`. It gets `data`, `form`, `heading`, `error`, `isInvalid` and the common texts `t`. */
  template: string;
  data?: object;
  error?: string;
  script?: PageScript;
}

export interface OfferView extends View {
  /** Of the default button, which the page adds when this offer is the first. Without it the template has its own. */
  label?: string;
  /** The error may lie in the field `username`. */
  blamesUsername?: boolean;
}

/** A means' part of the first page, whose form has the field `username`. */
export interface Offer {
  /** The value of its button. `continue` is the form's own. */
  action: string;
  /** The page has no such field when `login_hint` has chosen this means. */
  withoutUsername?: boolean;
  /**
   * The first means' view, or the one that `login_hint` chose, stands inside the form and gets `isFirst`. The others
   * are buttons below it, and join it with `form="login"`.
   */
  view(turn: Turn<FirstProgress>): OfferView;
  /** Skips the page, when `login_hint` has chosen this means and given a username. */
  start?(turn: Turn<FirstProgress>, username: string): Promise<Verdict | undefined>;
  submit(turn: Turn<FirstProgress>, form: URLSearchParams): Promise<Verdict | undefined>;
}

/** A page on the way to a proof. Without a verdict the login stays where it is. */
export interface Step<P extends MeansProgress = MeansProgress> {
  /** As in `progress.step` and the form's field `step`. */
  name: P['step'];
  view(turn: Turn<P>): View & { heading: string };
  submit(turn: Turn<P>, form: URLSearchParams): Promise<Verdict | undefined>;
  /**
   * An SQL value that `submit` needs. When a form is sent, it comes with the login, as `login.read`. That is
   * before any check of the form, so it takes nothing from the form: a username could be timed there without limit.
   */
  reads?: Sql;
  /** For a step that waits for something else than its form. Asked before the page is shown. */
  poll?(turn: Turn<P>): Promise<Verdict | undefined>;
  /** The login does not end by itself here when its user changes: `submit` decides, and can tell the person why. */
  judgesUserChange?: boolean;
}

/** A metric. It reads as one number, or as one for each value of the label `state`. */
export interface Reading {
  name: string;
  help: string;
  read(): number | Record<string, number>;
}

/** A way for a person to prove who they are. */
export interface Means {
  /** By this, or by the alias, `login_hint` chooses it. */
  name: string;
  alias?: string;
  offer: Offer;
  /** Those that follow the first page. */
  steps: Step[];
  /** For a means whose factors an invited person can make here. */
  enrolment?: Enrolment;
  /** For `/errors`. */
  problems?: Record<string, Problem>;
  /** Tables whose rows are deleted once past `expires_at`. */
  expiringTables?: string[];
  readings?: Reading[];
  addRoutes?(router: Router): void;
}

/** The text of a failure that the table knows. */
export function textOfFailure(texts: Record<string, string>, failure = ''): string | undefined {
  return Object.hasOwn(texts, failure) ? texts[failure] : undefined;
}
