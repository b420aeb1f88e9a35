export type Environment = Record<string, string | undefined>;

/** A file of variables that was saved on Windows leaves a CR after each value, and a secret's file a line end. */
export function withoutLineEnds(environment: Environment): Environment {
  const trim = (value?: string): string | undefined => value?.replace(/[\r\n]+$/, '');
  return Object.fromEntries(Object.entries(environment).map(([name, value]) => [name, trim(value)]));
}
