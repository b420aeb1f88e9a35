/** How strongly a person's means identify them. */
export type Assurance = 'substantial' | 'high';

export const LEVELS = {
  loa2: 'http://ftn.ficora.fi/2017/loa2',
  loa3: 'http://ftn.ficora.fi/2017/loa3',
  loatest2: 'http://ftn.ficora.fi/2017/loatest2',
  loatest3: 'http://ftn.ficora.fi/2017/loatest3',
} as const;

export type Level = (typeof LEVELS)[keyof typeof LEVELS];

export const TEST_LEVELS: readonly Level[] = [LEVELS.loatest2, LEVELS.loatest3];

export function isLevel(uri: string): uri is Level {
  return Object.values<string>(LEVELS).includes(uri);
}

export function assuranceOf(level: Level): Assurance {
  return level === LEVELS.loa3 || level === LEVELS.loatest3 ? 'high' : 'substantial';
}

/** A higher means satisfies a lower request. */
export function meets(means: Assurance, level: Level): boolean {
  return means === 'high' || assuranceOf(level) === 'substantial';
}

/** Production stops at substantial, which is what a password with a one-time code can meet. */
export function offeredLevels(mode: 'test' | 'production', granted: readonly Level[] = []): Level[] {
  return mode === 'production' ? [LEVELS.loa2] : [...TEST_LEVELS, ...granted];
}
