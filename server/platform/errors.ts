import { PATHS } from './paths.js';

/** A failure that the operator can mend. Its message is a sentence with the cause and the remedy. */
export class OperatorError extends Error {}

/** The HSM that holds a key cannot be used at the moment. */
export class KeyUnavailable extends OperatorError {}

/** One reason to refuse a request. `/errors` lists them all. */
export interface Problem {
  /** Stable; the anchor in `error_uri`. */
  id: string;
  /** The OAuth error code, or a SAML status. */
  error: string;
  status: number;
  /** Printable ASCII without `"` and `\`, because it becomes the `error_description`. */
  cause: string;
  remedy: string;
}

type ProblemDefinition = Omit<Problem, 'id' | 'status'> & { status?: number };

export function defineProblems<Id extends string>(definitions: Record<Id, ProblemDefinition>): Record<Id, Problem> {
  const entries = Object.entries<ProblemDefinition>(definitions);
  return Object.fromEntries(entries.map(([id, rest]) => [id, { id, status: 400, ...rest }])) as Record<Id, Problem>;
}

export interface Evidence {
  /** Public and logged: a few words of our own, such as a parameter's name. Never the sender's text. */
  note?: string;
  /** Private: only the trace viewer of test mode shows these two. */
  expected?: unknown;
  received?: unknown;
}

export class Refusal extends Error {
  constructor(
    readonly problem: Problem,
    readonly evidence: Evidence = {},
  ) {
    super(evidence.note ? `${problem.cause} (${evidence.note})` : problem.cause);
  }

  describe(traceId: string): string {
    return `${this.message} Trace ID: ${traceId}`;
  }
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

export function unlessItThrows<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** The `code` of a system or Postgres error. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** In test mode the catalogue also shows what the traced request held. */
export function errorUri(
  { baseUrl, mode }: { baseUrl: string; mode: string },
  problem: Problem,
  traceId: string,
): string {
  return `${baseUrl}${PATHS.errors}${mode === 'test' ? `?trace=${traceId}` : ''}#${problem.id}`;
}
