import type { Recorder } from '../audit/recorder.js';
import type { KeyRing } from '../keys/key.js';
import type { Keys } from '../keys/keys.js';
import type { Pages } from '../login/pages.js';
import type { Platform } from '../platform/platform.js';

export type BankFetch = (
  url: string,
  request: { method: string; headers: Record<string, string>; form?: URLSearchParams },
) => Promise<Response>;

/** The way to the provider of a bank's app. */
export interface BankLink {
  issuer: string;
  clientId: string;
  fetch: BankFetch;
}

/** What the server gives every means. */
export type MeansParts = Platform & {
  audit: Recorder;
  keyRing: KeyRing;
  keys: Pick<Keys, 'ensure'>;
  pages: Pages;
  /** Test mode only. */
  simulatedBank?: () => Promise<BankLink>;
};
