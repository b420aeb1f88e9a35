import { createAuditTrail } from '../../dist/server/audit/trail.js';
import { verifyTrail } from '../../dist/server/audit/verify.js';
import { openTestPlatform } from '../support/platform.js';
import { createPreparedSite } from '../support/site.js';

/** A site whose audit trail is driven from the test process. */
export async function openTrail() {
  const site = await createPreparedSite();
  const platform = await openTestPlatform(site);
  const { db, audit } = platform;
  return {
    ...platform,
    ...createAuditTrail(platform),
    site,
    async add(...events) {
      for (const event of events) await db.query(audit.record({ type: 'key.rotated', actor: 'system', ...event }));
    },
    verify: (head) => verifyTrail(platform, head),
    /** Runs SQL as a database administrator can: past the triggers. */
    tamper: (text) => site.sql(`SET session_replication_role = replica; ${text}`),
  };
}
