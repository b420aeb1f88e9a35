// Preloaded into each measured server, to report its CPU time, memory and database round trips.
import pg from 'pg';

export interface Usage {
  /** Of all threads. */
  cpuMs: number;
  queries: number;
  rssMb: number;
  peakRssMb: number;
}

let queries = 0;
const client = pg.Client.prototype as unknown as { query: (...args: unknown[]) => unknown };
const { query } = client;
client.query = function (...args) {
  queries++;
  return query.apply(this, args);
};

process.on('message', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const usage: Usage = {
    cpuMs: (userCPUTime + systemCPUTime) / 1000,
    queries,
    rssMb: process.memoryUsage.rss() / 1e6,
    peakRssMb: (maxRSS * 1024) / 1e6,
  };
  process.send?.(usage);
});
process.once('disconnect', () => process.kill(process.pid, 'SIGTERM'));
process.channel?.unref();
