// Preloaded into a measured command, to report its CPU time and memory on file descriptor 3.
import { writeSync } from 'node:fs';
import { peakRssMb } from './peak-memory.js';

export interface ExitUsage {
  cpuMs: number;
  peakRssMb: number;
}

process.on('exit', () => {
  const { user, system } = process.cpuUsage();
  const usage: ExitUsage = { cpuMs: (user + system) / 1000, peakRssMb: peakRssMb() };
  writeSync(3, JSON.stringify(usage));
});
