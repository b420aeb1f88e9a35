import type { Language } from '../language.js';
import { en, type Texts } from './en.js';
import { fi } from './fi.js';
import { sv } from './sv.js';

export type { Texts };

/** The Finnish and Swedish texts are machine-written. */
export const TEXTS: Record<Language, Texts> = { fi, sv, en };
