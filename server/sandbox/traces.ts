import type { TraceViewer } from '../login/error-pages.js';
import type { Pages } from '../login/pages.js';
import { findLogin } from '../login/store.js';
import { DAY, epochSeconds, later } from '../platform/clock.js';
import { sql } from '../platform/database.js';
import type { Refusal } from '../platform/errors.js';
import type { Context } from '../platform/http/context.js';
import { PATHS } from '../platform/paths.js';
import type { Platform } from '../platform/platform.js';
import { generalProblems } from '../platform/problems.js';
import { displayText } from './display.js';
import type { TraceRules } from './door.js';
import { withoutSecrets } from './trace-secrets.js';

/** One refused request, as text for the page. */
interface Trace {
  problemId: string;
  message: string;
  facts: Record<string, string | undefined>;
  expected?: string;
  received?: string;
  parts: [title: string, text: string][];
}

export interface Traces {
  /** Never rejects: the sender still gets the refusal. */
  record(ctx: Context, refusal: Refusal): Promise<void>;
  viewer: TraceViewer;
}

type Parts = Pick<Platform, 'config' | 'db' | 'clock' | 'log'> & { pages: Pages };

const KEPT_MS = DAY;
const MAX_TEXT_LENGTH = 8000;
const MAX_SHOWN = 5;

/** These have no message to show, or come when the server has no room for more work. */
const UNRECORDED = [generalProblems['not-found'], generalProblems.overloaded, generalProblems['database-unavailable']];

const TITLES: Record<string, string> = {
  parameters: 'Parameters',
  login: 'The request that began this login',
};

/** A whole trace ID anywhere in the text, such as a pasted error description, or else a page's short reference. */
function traceIdIn(text: string): string | undefined {
  const pattern = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|^[0-9a-f]{8}$/;
  return pattern.exec(text.trim().toLowerCase())?.[0];
}

export function createTraces({ config, db, clock, log, pages }: Parts, rules: TraceRules[]): Traces {
  const titles = rules.reduce((all, rule) => ({ ...all, ...rule.titles }), TITLES);

  function textOf(value: unknown): string {
    const text = displayText(withoutSecrets(value, rules));
    return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}\n… (cut short)` : text;
  }

  async function messageOf(ctx: Context): Promise<Record<string, unknown>> {
    if (ctx.state.decoded) return ctx.state.decoded;
    const isOfLogin = ctx.path.startsWith(`${PATHS.login}/`);
    return { login: isOfLogin ? (await findLogin(db, ctx.path.slice(PATHS.login.length + 1)))?.request : undefined };
  }

  async function store(ctx: Context, { problem, message, evidence }: Refusal): Promise<void> {
    const now = clock();
    const trace: Trace = {
      problemId: problem.id,
      message,
      facts: {
        'Trace ID': ctx.state.traceId,
        Time: `${now.toISOString().replace(/T(.*)\..*/, ' $1')} UTC, epoch ${epochSeconds(now)}`,
        // The route's pattern: a login's own address is a secret.
        Request: `${ctx.method} ${(ctx.routerPath as string | undefined) ?? ''}`,
        Broker: ctx.state.brokerId,
      },
      expected: evidence.expected === undefined ? undefined : textOf(evidence.expected),
      received: 'received' in evidence ? textOf(evidence.received) : undefined,
      parts: Object.entries(await messageOf(ctx))
        .filter(([, value]) => value !== undefined)
        .map(([name, value]) => [titles[name] ?? name, textOf(value)]),
    };
    await db.query(sql`
      INSERT INTO sandbox_traces (trace_id, content, expires_at)
      VALUES (${ctx.state.traceId}, ${JSON.stringify(trace)}, ${later(now, KEPT_MS)})
      ON CONFLICT (slot) DO UPDATE
      SET trace_id = excluded.trace_id, content = excluded.content, expires_at = excluded.expires_at`);
  }

  /** The latest first. The requests of one identification share a trace ID. */
  async function find(prefix: string): Promise<Trace[]> {
    const rows = await db.query<{ content: string }>(sql`
      SELECT content FROM sandbox_traces
      WHERE trace_id >= ${prefix} AND trace_id < ${`${prefix}~`} AND expires_at > ${clock()}
      ORDER BY expires_at DESC LIMIT ${MAX_SHOWN}`);
    return rows.map(({ content }) => JSON.parse(content) as Trace);
  }

  return {
    async record(ctx, refusal) {
      if (UNRECORDED.includes(refusal.problem)) return;
      await store(ctx, refusal).catch((err: unknown) => log.warn({ err }, 'cannot keep a trace'));
    },

    async viewer(ctx) {
      const asked = new URLSearchParams(ctx.querystring).get('trace') ?? '';
      const traceId = traceIdIn(asked);
      const traces = traceId ? await find(traceId) : [];
      const data = { url: config.baseUrl + PATHS.errors, asked: Boolean(asked), traceId, traces };
      const problemIds = [...new Set(traces.map(({ problemId }) => problemId))];
      const render = (id: string): string =>
        pages.render('sandbox/traces', { traces: traces.filter(({ problemId }) => problemId === id) });
      return {
        search: pages.render('sandbox/trace-search', data),
        traces: Object.fromEntries(problemIds.map((id) => [id, render(id)])),
      };
    },
  };
}
