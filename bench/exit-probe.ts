// Preloaded into a measured command, to report its CPU time and memory on file descriptor 3.
import { readFileSync, writeSync } from 'node:fs';

export interface ExitUsage {
  cpuMs: number;
  peakRssMb: number;
}

process.on('exit', () => {
  const { user, system } = process.cpuUsage();
  // Not maxRSS, which begins at that of the parent.
  const [, peakKiB] = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8')) ?? [];
  const usage: ExitUsage = { cpuMs: (user + system) / 1000, peakRssMb: (Number(peakKiB) * 1024) / 1e6 };
  writeSync(3, JSON.stringify(usage));
});
