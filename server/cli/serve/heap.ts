import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { SECOND } from '../../platform/clock.js';

/** Both halves. A smaller one is collected so often that logins under way are copied, and then promoted. */
const YOUNG_GENERATION_BYTES = 16 * 1024 * 1024;

function youngGenerationBytes(): number {
  return getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')?.space_size ?? 0;
}

/**
 * Left alone, V8 sizes its heaps by the machine's memory, and a busy server's grow to several times its data. A running
 * process can change only how they grow. An idle spell shrinks the young generation, so its growth is allowed anew.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=30');
  let factor: number | undefined;
  function limitGrowth(): void {
    const wanted = youngGenerationBytes() > 0.75 * YOUNG_GENERATION_BYTES ? 1 : 2;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${wanted}`);
    factor = wanted;
  }
  limitGrowth();
  setInterval(limitGrowth, SECOND / 4).unref();
}
