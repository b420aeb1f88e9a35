import type { Recorder } from '../audit/recorder.js';
import type { KeyRing } from '../keys/key.js';
import type { Pages } from '../login/pages.js';
import type { Platform } from '../platform/platform.js';

/** What the server gives every means. */
export type MeansParts = Platform & { audit: Recorder; keyRing: KeyRing; pages: Pages };
