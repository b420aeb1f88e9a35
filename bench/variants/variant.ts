import type { Identify } from '../driver.js';
import type { Operation, Operations } from '../floor.js';
import type { Setup } from '../product.js';
import type { Cleanups, System } from '../system.js';

export interface Workbench {
  /** For the variant's files. */
  folder: string;
  operations: Operations;
  cleanups: Cleanups;
  start: (setup?: Setup) => Promise<System>;
}

/** Starts ftn-idp with one thing changed from OpenID Connect with a password behind a proxy. */
export type Variant = (bench: Workbench) => Promise<{ system: System; identify: Identify; floor: Operation[] }>;
