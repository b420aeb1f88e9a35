/** One thing that a broker must verify before it believes an answer. */
export interface Check {
  /** Short and stable, such as `nonce`. */
  id: string;
  /** What must hold, as a sentence. */
  rule: string;
  holds: boolean;
  expected?: unknown;
  received?: unknown;
}

/** One message of the exchange, decoded. It holds nothing that could be used again. */
export interface Step {
  title: string;
  note: string;
  content: unknown;
}

export interface Report {
  steps: Step[];
  checks: Check[];
  /** As received. They are verified only if every check holds. */
  claims?: Record<string, unknown>;
}

class Halted extends Error {}

/** Collects what a broker sees and verifies in one answer. */
export class Inspection {
  readonly report: Report = { steps: [], checks: [] };

  show(title: string, note: string, content: unknown): void {
    this.report.steps.push({ title, note, content });
  }

  /** Notes all the checks, and goes on only if they all hold. */
  require(...checks: Check[]): void {
    this.report.checks.push(...checks);
    if (!checks.every(({ holds }) => holds)) throw new Halted();
  }

  /** A check that holds when `work` does not throw. */
  async attempt<Result>(id: string, rule: string, work: () => Result | Promise<Result>): Promise<Result> {
    try {
      const result = await work();
      this.report.checks.push({ id, rule, holds: true });
      return result;
    } catch (error) {
      this.report.checks.push({ id, rule, holds: false, received: error instanceof Error ? error.message : error });
      throw new Halted();
    }
  }
}

export async function inspect(work: (inspection: Inspection) => void | Promise<void>): Promise<Report> {
  const inspection = new Inspection();
  try {
    await work(inspection);
  } catch (error) {
    if (!(error instanceof Halted)) throw error;
  }
  return inspection.report;
}

export function equal(id: string, rule: string, expected: unknown, received: unknown): Check {
  return { id, rule, holds: expected === received, expected, received };
}

/** Enough of a secret or a long value to recognise it by. */
export function abbreviate(value: unknown): unknown {
  return typeof value === 'string' ? `${value.slice(0, 6)}… (${value.length} characters)` : value;
}
