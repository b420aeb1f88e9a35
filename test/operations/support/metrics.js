import { eventually } from '../../support/site.js';

/** Waits for a page that has the database's gauges, which a server leaves out when their read is slow. */
export function scrapeMetrics(managementPort) {
  return eventually(async () => {
    const text = await (await fetch(`http://127.0.0.1:${managementPort}/metrics`)).text();
    expect(text).toContain('\nftn_database_up 1\n');
    return text;
  });
}
