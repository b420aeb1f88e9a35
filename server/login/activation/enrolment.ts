import type { Factors } from '../../users/activation.js';
import type { Invited } from '../../users/invitations.js';
import type { Browser } from '../browser-binding.js';
import type { Language } from '../language.js';
import type { View } from '../means.js';

/** One request from a browser that has given both the link and the code. */
export interface Enrolling {
  invited: Invited;
  browser: Browser;
  /** When the browser must give the code again. */
  endsAt: Date;
  language: Language;
}

/** A means' part of the page where an invited person chooses their credentials. All parts stand in one form. */
export interface Enrolment {
  /** `failure` is what `submit` of any means returned, or any other text. */
  view(turn: Enrolling, failure: string): Promise<View> | View;
  /** Gets the forms that have its offer's `action`. It stores no factor, and no two means may share a failure. */
  submit(turn: Enrolling, form: URLSearchParams): Promise<Factors | { failure: string }>;
}
