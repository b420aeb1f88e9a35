import { SECOND, type Clock } from '../platform/clock.js';
import type { Context } from '../platform/http/context.js';
import type { StoredLogin } from './store.js';

/**
 * Copies of the logins that this instance has just committed, so that the page after a redirect needs no read. That
 * page is then what the request that committed could have sent itself. A form is never judged by a copy.
 */
export interface JustMoved {
  keep(ctx: Context, login: StoredLogin): void;
  /** Once, and only for the browser's very next request: each response gives it a new `mark`, on any instance. */
  take(id: string, mark: string | undefined): StoredLogin | undefined;
  forget(id: string): void;
}

const LIFETIME_MS = 3 * SECOND;

export function rememberMoves(clock: Clock): JustMoved {
  const copies = new Map<string, { login: StoredLogin; mark?: string; until: number }>();

  return {
    keep(ctx, login) {
      const now = clock().getTime();
      // The oldest come first.
      for (const [id, { until }] of copies) {
        if (until > now) break;
        copies.delete(id);
      }
      copies.delete(login.id);
      copies.set(login.id, { login, mark: ctx.state.mark, until: now + LIFETIME_MS });
    },
    forget: (id) => void copies.delete(id),
    take(id, mark) {
      const copy = copies.get(id);
      copies.delete(id);
      return copy && copy.mark === mark && copy.until > clock().getTime() ? copy.login : undefined;
    },
  };
}
