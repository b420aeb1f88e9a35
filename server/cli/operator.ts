import { userInfo } from 'node:os';
import type { Actor } from '../audit/event.js';

/** The operator's system account, for the audit trail. Under sudo it is the account that called sudo. */
export function operator(): Actor {
  try {
    return `operator:${process.env.SUDO_USER ?? userInfo().username}`;
  } catch {
    return `operator:uid-${process.getuid?.()}`;
  }
}
