// Between the bank's names for levels and claims, and ours.
import { ATTRIBUTES } from '../../ftn/attributes.js';
import { assuranceOf, LEVELS, meets, TEST_LEVELS, type Assurance, type Level } from '../../ftn/levels.js';
import type { Config } from '../../platform/config.js';
import { OperatorError } from '../../platform/errors.js';

/** The claim that holds a username of our store, when the token has no data about the person. */
export const USERNAME = 'username';

function acrValuesFor({ app }: Config, level: Level): string[] {
  const mapped = app.levels.filter(([name]) => LEVELS[name as keyof typeof LEVELS] === level);
  return mapped.length > 0 ? mapped.map(([, acr]) => acr) : [level];
}

export function acrValuesOf(config: Config, levels: Level[]): string[] {
  return [...new Set(levels.flatMap((level) => acrValuesFor(config, level)))];
}

/** Undefined unless the token's `acr` meets a level that was asked for. A test level never backs a real one. */
export function assuranceOfAcr(config: Config, acr: unknown, asked: Level[]): Assurance | undefined {
  const backs = (given: Level, level: Level): boolean =>
    meets(assuranceOf(given), level) && (TEST_LEVELS.includes(level) || !TEST_LEVELS.includes(given));
  const assurances = Object.values(LEVELS)
    .filter((given) => acrValuesFor(config, given).some((value) => value === acr))
    .filter((given) => asked.some((level) => backs(given, level)))
    .map(assuranceOf);
  return assurances.includes('high') ? 'high' : assurances[0];
}

/** From our name of an attribute, or `USERNAME`, to the bank's claim. */
export function claimNamesOf({ app }: Config): Map<string, string> {
  const names = new Map<string, string>([...Object.entries(ATTRIBUTES), [USERNAME, 'sub']]);
  for (const [ours, theirs] of app.claims) {
    if (!names.has(ours)) {
      const known = [...names.keys()].join(', ');
      throw new OperatorError(
        `FTN_APP_CLAIMS names "${ours}", which is no attribute. Before each = put one of: ${known}.`,
      );
    }
    names.set(ours, theirs);
  }
  return names;
}
