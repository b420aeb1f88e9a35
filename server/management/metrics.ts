import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { oldestUnsealed } from '../audit/chain.js';
import type { Brokers } from '../brokers/brokers.js';
import { DOORS } from '../doors/index.js';
import { keyAges } from '../keys/health.js';
import type { Keys } from '../keys/keys.js';
import type { Means, Reading } from '../login/means.js';
import { SECOND } from '../platform/clock.js';
import type { Events } from '../platform/events.js';
import { probe } from './probe.js';
import { watchCertificates, watchUpkeep, type PublicListeners, type UpkeepParts } from './upkeep-metrics.js';

export type MetricsParts = UpkeepParts & {
  events: Events;
  publicListeners: PublicListeners;
  keys: Pick<Keys, 'read'>;
  brokers: Pick<Brokers, 'list'>;
  means: Pick<Means, 'readings'>[];
};

export interface Metrics {
  contentType: string;
  render(): Promise<string>;
}

const OUTCOMES = ['started', 'failed', 'cancelled', 'approved', 'delivered'];
const LATENCY_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

function addGauge(registry: Registry, name: string, help: string, ...labelNames: string[]): Gauge {
  return new Gauge({ name, help, labelNames, registers: [registry] });
}

function countTraffic(registry: Registry, { events }: MetricsParts): void {
  const registers = [registry];
  const identifications = new Counter({
    name: 'ftn_identifications_total',
    help: 'Events of identifications.',
    labelNames: ['outcome', 'protocol'],
    registers,
  });
  // A series that begins at its first event hides that event from rate().
  for (const { protocol } of DOORS) for (const outcome of OUTCOMES) identifications.inc({ outcome, protocol }, 0);
  events.on('identification', ({ outcome, protocol }) => identifications.inc({ outcome, protocol }));

  const durations = new Histogram({
    name: 'ftn_http_request_duration_seconds',
    help: 'Time to answer a request on the public port.',
    labelNames: ['route', 'status'],
    buckets: LATENCY_BUCKETS,
    registers,
  });
  events.on('request', ({ route, status, seconds }) => durations.observe({ route, status }, seconds));
}

function watchReading(registry: Registry, reading: Reading): () => void {
  const labels = typeof reading.read() === 'number' ? [] : ['state'];
  const gauge = addGauge(registry, reading.name, reading.help, ...labels);
  return () => {
    const value = reading.read();
    if (typeof value === 'number') gauge.set(value);
    else for (const [state, count] of Object.entries(value)) gauge.set({ state }, count);
  };
}

/** Returns the function that brings these up to date. */
function watchProcess(registry: Registry, { config, db, means, jobs }: MetricsParts): () => void {
  const updates = means.flatMap(({ readings = [] }) => readings).map((reading) => watchReading(registry, reading));
  const pool = addGauge(registry, 'ftn_database_connections', 'Connections in the pool.', 'state');
  const waiting = addGauge(registry, 'ftn_database_waiting_queries', 'Queries that wait for a connection.');
  addGauge(registry, 'ftn_database_pool_size', 'Connections that the pool may open.').set(config.database.poolSize);
  const failures = new Counter({ name: 'ftn_job_failures_total', help: 'Failed runs of jobs.', registers: [registry] });

  return () => {
    for (const update of updates) update();
    const use = db.poolUse();
    pool.set({ state: 'busy' }, use.open - use.idle);
    pool.set({ state: 'idle' }, use.idle);
    waiting.set(use.waiting);
    failures.reset();
    failures.inc(jobs.failedCount());
  };
}

/** Returns the function that brings these up to date. In an outage they keep their last values. */
function watchDatabase(registry: Registry, parts: MetricsParts): () => Promise<void> {
  const { db, clock, keys, brokers } = parts;
  const gauge = addGauge.bind(undefined, registry);
  const up = gauge('ftn_database_up', '1 when the database answered this scrape.');
  const keyAge = gauge('ftn_key_age_seconds', 'How long each active key has been in use.', 'purpose', 'type');
  const brokerAge = gauge('ftn_broker_keys_age_seconds', "Since a broker's keys were stored.", 'broker', 'source');
  const trustLeft = gauge('ftn_broker_trust_remaining_seconds', 'Until a broker is refused.', 'broker', 'source');
  const unsealedAge = gauge('ftn_audit_unsealed_age_seconds', 'Age of the oldest audit record outside the chain.');
  const updateCertificates = watchCertificates(gauge, parts.publicListeners);
  const read = probe(async () => ({
    keys: (await keys.read()).keys,
    brokers: (await brokers.list()).filter(({ broker }) => broker.status === 'active'),
    unsealedSince: await oldestUnsealed(db),
  }));

  return async () => {
    const stored = await read();
    up.set(stored ? 1 : 0);
    if (!stored) return;
    const now = clock();
    const age = (time: Date): number => (now.getTime() - time.getTime()) / SECOND;
    for (const each of [keyAge, brokerAge, trustLeft]) each.reset();
    for (const { purpose, type, seconds } of keyAges(stored.keys, now)) keyAge.set({ purpose, type }, seconds);
    for (const { broker, refreshedAt, keysStoredAt } of stored.brokers) {
      const labels = { broker: broker.id, source: refreshedAt ? 'fetched' : 'pinned' };
      brokerAge.set(labels, age(keysStoredAt));
      if (broker.trustedUntil) trustLeft.set(labels, -age(broker.trustedUntil));
    }
    updateCertificates(stored.keys);
    unsealedAge.set(age(stored.unsealedSince ?? now));
  };
}

export function createMetrics(parts: MetricsParts): Metrics {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  countTraffic(registry, parts);
  const updateProcess = watchProcess(registry, parts);
  const updateDatabase = watchDatabase(registry, parts);
  const updateUpkeep = watchUpkeep(addGauge.bind(undefined, registry), parts);
  return {
    contentType: registry.contentType,
    async render() {
      updateProcess();
      await Promise.all([updateDatabase(), updateUpkeep()]);
      return registry.metrics();
    },
  };
}
