export interface Diagnosis {
  status: 'ok' | 'warning' | 'error' | 'skipped';
  /** Of a problem: the cause and the remedy. */
  message: string;
}

export type Rule = [applies: unknown, status: 'warning' | 'error', message: string];

export function diagnose(rules: Rule[], whenWell: string): Diagnosis[] {
  const problems = rules.filter(([applies]) => applies).map(([, status, message]) => ({ status, message }));
  return problems.length > 0 ? problems : [{ status: 'ok', message: whenWell }];
}
