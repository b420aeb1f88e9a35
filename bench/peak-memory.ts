import { readFileSync } from 'node:fs';

/** Of this process. Not maxRSS, which begins at that of the parent. */
export function peakRssMb(): number {
  const [, peakKiB] = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8')) ?? [];
  return (Number(peakKiB) * 1024) / 1e6;
}
