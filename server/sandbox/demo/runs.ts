// The demo broker's sessions. They are in the database, so that any instance can take a callback.
import type { Session } from '../../client/broker-client.js';
import type { Report, Step } from '../../client/inspection.js';
import type { Protocol } from '../../ftn/profile.js';
import { HOUR, later } from '../../platform/clock.js';
import { sql } from '../../platform/database.js';
import type { Context } from '../../platform/http/context.js';
import { basePathOf } from '../../platform/http/mount.js';
import { PATHS } from '../../platform/paths.js';
import type { Platform } from '../../platform/platform.js';
import { digest, randomToken } from '../../platform/random.js';

export interface Run {
  protocol: Protocol;
  pending: Session;
  step: Step;
}

export interface Runs {
  /** Ties the run to the browser, by a cookie. */
  add(ctx: Context, run: Run): Promise<void>;
  /** Examines an answer once, and gives the same report for a reload. Nothing if the browser awaits no answer. */
  answer(
    ctx: Context,
    answer: Record<string, string>,
    examine: (run: Run) => Promise<Report>,
  ): Promise<Report | undefined>;
}

const COOKIE = 'ftn-demo';
const KEPT_MS = HOUR;

/** `stateFields` are the names under which answers bring a run's state back. */
export function createRuns(
  { config, db, clock }: Pick<Platform, 'config' | 'db' | 'clock'>,
  stateFields: string[],
): Runs {
  const secure = config.issuer.startsWith('https:') ? '; Secure' : '';
  const flags = `Path=${basePathOf(config)}${PATHS.demo}; HttpOnly; SameSite=Lax${secure}`;
  const browserOf = (ctx: Context): string | undefined => /^[\w-]{43}$/.exec(ctx.cookies.get(COOKIE) ?? '')?.[0];

  return {
    async add(ctx, run) {
      const browser = browserOf(ctx) ?? randomToken();
      ctx.set('Set-Cookie', `${COOKIE}=${browser}; ${flags}`);
      await db.query(sql`
        INSERT INTO sandbox_demo_runs (state_digest, browser_digest, content, expires_at)
        VALUES (${digest(run.pending.state)}, ${digest(browser)}, ${JSON.stringify(run)}, ${later(clock(), KEPT_MS)})`);
    },

    async answer(ctx, answer, examine) {
      const state = stateFields.map((name) => answer[name]).find((value) => value !== undefined);
      const answerDigest = digest(JSON.stringify(answer));
      // An answer with a wrong state is held against the browser's latest open request, to show how it differs.
      const [row] = await db.query<{ id: Buffer; content: string; report: string | null }>(sql`
        SELECT state_digest AS id, content, report FROM sandbox_demo_runs
        WHERE browser_digest = ${digest(browserOf(ctx) ?? '')} AND expires_at > ${clock()}
          AND (report IS NULL OR answer_digest = ${answerDigest})
        ORDER BY report IS NULL, state_digest <> ${digest(state ?? '')}, expires_at DESC
        LIMIT 1`);
      if (!row) return undefined;
      if (row.report) return JSON.parse(row.report) as Report;

      const run = JSON.parse(row.content) as Run;
      const examined = await examine(run);
      const report = { ...examined, steps: [run.step, ...examined.steps] };
      // A stray answer must not close a request that another tab is still working on.
      if (run.pending.state !== state) return report;
      await db.query(sql`
        UPDATE sandbox_demo_runs SET report = ${JSON.stringify(report)}, answer_digest = ${answerDigest}
        WHERE state_digest = ${row.id} AND report IS NULL`);
      return report;
    },
  };
}
