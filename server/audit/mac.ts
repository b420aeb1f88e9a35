import { createHmac } from 'node:crypto';
import type { Sealer } from '../platform/sealing.js';

/** One key serves records, seals and the chain's ends: a record is a JSON object, and the others are tagged lists. */
export type Mac = (text: string) => Buffer;

export async function openMac(sealer: Sealer): Promise<Mac> {
  const key = await sealer.secret('audit-record');
  return (text) => createHmac('sha256', key).update(text).digest();
}
