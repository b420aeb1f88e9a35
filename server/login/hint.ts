import { AUTO_HINT } from './extension.js';
import type { Means } from './means.js';

export interface Hint {
  chosen?: Means;
  username: string;
}

/** A `login_hint` is `USERNAME`, `MEANS` or `MEANS:USERNAME`. No username has a colon. A means that is off is ignored. */
export function readHint(means: Means[], hint = ''): Hint {
  if (hint.startsWith(AUTO_HINT)) return { username: '' };
  const [word = '', ...rest] = hint.split(':');
  const chosen = means.find(({ name, alias }) => word === name || word === alias);
  return { chosen, username: chosen || rest.length > 0 ? rest.join(':') : word };
}
