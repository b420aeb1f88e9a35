// Reads a large document off the main thread, and keeps the result for the other brokers that it describes.
import { Worker } from 'node:worker_threads';
import { fetchIfChanged, type Validators } from '../../../../brokers/fetch-document.js';
import { fetchPolicyOf } from '../../../../brokers/sources.js';
import { HOUR, MINUTE } from '../../../../platform/clock.js';
import type { Config } from '../../../../platform/config.js';
import { codeOf, OperatorError } from '../../../../platform/errors.js';
import { digestInTurns } from '../../../../platform/large-bytes.js';
import { catalogueOf, type Order, type Outcome } from './catalogue.js';

export const MAX_METADATA_BYTES = 100 * 1024 * 1024;
/** Below this, starting a thread costs more than reading does. */
const MAX_BYTES_IN_PLACE = 32 * 1024;
const MAX_READ_MS = 3 * MINUTE;
const WORKER_HEAP_MB = 768;
/** Longer than the interval of refreshes, so that only what no broker follows any more is dropped. */
const KEEP_MS = 5 * HOUR;

interface Kept {
  digest: string;
  outcome: Outcome;
  validators?: Validators;
  expiry: NodeJS.Timeout;
}

const shelf = new Map<string, Kept>();
const fetching = new Map<string, Promise<Outcome>>();
let lastRead: Promise<unknown> = Promise.resolve();

function inWorker(workerData: Order): Promise<Outcome> {
  const resourceLimits = { maxOldGenerationSizeMb: WORKER_HEAP_MB };
  const { buffer, length } = workerData.bytes;
  // Bytes that have their memory to themselves are handed over, and not copied.
  const transferList = buffer instanceof ArrayBuffer && buffer.byteLength === length ? [buffer] : [];
  const worker = new Worker(new URL('worker.js', import.meta.url), {
    workerData,
    transferList,
    resourceLimits,
    execArgv: [],
  });
  const timer = setTimeout(() => void worker.terminate(), MAX_READ_MS);
  const tooHeavy = new OperatorError(
    `The metadata could not be read in ${MAX_READ_MS / MINUTE} minutes and ${WORKER_HEAP_MB} MiB. Ask for a smaller feed.`,
  );
  return new Promise<Outcome>((resolve, reject) => {
    worker.once('message', resolve);
    worker.once('error', (error) => reject(codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY' ? tooHeavy : error));
    worker.once('exit', () => reject(tooHeavy));
  }).finally(() => clearTimeout(timer));
}

/** One large document at a time, which bounds the memory and leaves the other cores to logins. */
function read(order: Order): Outcome | Promise<Outcome> {
  if (order.bytes.length <= MAX_BYTES_IN_PLACE) return catalogueOf(order);
  const reading = lastRead.then(() => inWorker(order));
  lastRead = reading.then(
    () => undefined,
    () => undefined,
  );
  return reading;
}

const keyOf = (source: string, certificates: string[]): string => JSON.stringify([source, certificates]);

/** The same bytes from the same source are read once. It uses `order.bytes` up. */
export async function openDocument(source: string, order: Order, validators?: Validators): Promise<Outcome> {
  const key = keyOf(source, order.certificates);
  const digest = await digestInTurns(order.bytes);
  const known = shelf.get(key);
  const outcome = known?.digest === digest ? known.outcome : await read(order);
  clearTimeout(shelf.get(key)?.expiry);
  const expiry = setTimeout(() => shelf.delete(key), KEEP_MS).unref();
  // A document that was damaged on its way must be fetched whole again.
  shelf.set(key, { digest, outcome, expiry, validators: 'fault' in outcome ? undefined : validators });
  return outcome;
}

async function fetchAndOpen(url: string, certificates: string[], config: Config): Promise<Outcome> {
  const known = shelf.get(keyOf(url, certificates));
  const policy = { ...fetchPolicyOf(config), maxBytes: MAX_METADATA_BYTES };
  const { body, validators, isUnchanged } = await fetchIfChanged(url, policy, known?.validators);
  if (!known || !isUnchanged) return openDocument(url, { bytes: body, certificates }, validators);
  known.expiry.refresh();
  return known.outcome;
}

/** Brokers that are refreshed together share one fetch. */
export function openUrl(url: string, certificates: string[], config: Config): Promise<Outcome> {
  const key = keyOf(url, certificates);
  const outcome = fetching.get(key) ?? fetchAndOpen(url, certificates, config).finally(() => fetching.delete(key));
  fetching.set(key, outcome);
  return outcome;
}
