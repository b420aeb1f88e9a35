import type { Purpose, ServiceType } from '../ftn/profile.js';
import { sql, type Queryable } from '../platform/database.js';
import type { Period } from '../platform/finnish-time.js';

export interface BillingRow {
  broker: string;
  /** `null` when the broker did not say. */
  serviceType: ServiceType | null;
  purpose: Purpose | null;
  identifications: number;
}

/** Counts delivered answers, in every protocol. */
export function countDelivered(db: Queryable, { start, end }: Period, brokerId?: string): Promise<BillingRow[]> {
  return db.query<BillingRow>(sql`
    SELECT broker_id AS broker, body ->> 'serviceType' AS "serviceType", body ->> 'purpose' AS purpose,
      count(*)::float8 AS identifications
    FROM audit_events
    WHERE time >= ${start} AND time < ${end} AND type = 'identification.delivered'
      AND ${brokerId === undefined ? sql`true` : sql`broker_id = ${brokerId}`}
    GROUP BY 1, 2, 3 ORDER BY 1, 2, 3`);
}
