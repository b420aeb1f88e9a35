import { KEY_PURPOSES, type KeyRing } from '../keys/key.js';
import { probe } from './probe.js';

/** Asking also reconnects, so an instance that gets no traffic recovers too. */
export function keyFault({ keyRing }: { keyRing: KeyRing }): () => Promise<string | undefined> {
  const reachActiveKeys = probe(async () => {
    const active = KEY_PURPOSES.flatMap((purpose) => keyRing.current().of(purpose)).filter(
      (key) => key.state === 'active',
    );
    await Promise.all(active.flatMap((key) => key.reach?.() ?? []));
    return true;
  });
  return async () => ((await reachActiveKeys()) ? undefined : 'the keys in the HSM are out of reach');
}
