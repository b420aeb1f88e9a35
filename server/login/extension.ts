import type { Delivery, FrontDoor, Identification, IdentificationResult } from './identification.js';
import type { Language } from './language.js';

/** The places where the sandbox joins the login. Production runs with `NO_EXTENSION`. */
export interface LoginExtension {
  /** HTML beside the credentials form. Its buttons submit that form with `form="login"` and their own `action`. */
  credentialsAside(language: Language): string;
  /** The factors that such a button stands for. They are checked like typed ones. */
  factorsFor(action: string): { username: string; password: string; code: string } | undefined;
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
  credentialsAside: () => '',
  factorsFor: () => undefined,
  approvalFields: () => '',
  approve: (door, identification, result) => door.approve(identification, result),
};
