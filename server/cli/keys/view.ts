import type { ChangeResult } from '../../keys/change.js';
import { certificateExpiry } from '../../keys/health.js';
import type { KeyPurpose, KeyRecord } from '../../keys/key.js';
import { automaticRotationAt, isPublished, readyAt, scheduledStep, type KeyPolicy } from '../../keys/lifecycle.js';
import { publicKeyOf } from '../../keys/storage.js';
import { later } from '../../platform/clock.js';
import { formatTime, table } from '../output.js';

export interface KeyView extends Pick<KeyRecord, 'kid' | 'purpose' | 'state' | 'type' | 'publishedAt'> {
  bits: number;
  storage: 'database' | 'hsm';
  /** The label of its objects in the token. */
  hsmLabel?: string;
  published: boolean;
  activatedAt: Date | null;
  /** When it went, or was revoked. */
  endedAt: Date | null;
  certificateExpiresAt?: Date;
  nextStep: string | null;
  nextStepAt: Date | null;
}

const LAST_STEP: Record<KeyPurpose, string> = {
  signing: 'leaves the JWKS',
  encryption: 'stops decrypting',
  federation: 'is erased',
  saml: 'is erased',
  app: 'leaves /app/jwks',
};

function nextStepOf(key: KeyRecord, all: KeyRecord[], policy: KeyPolicy, now: Date): [string | null, Date | null] {
  if (key.state === 'retired') return [LAST_STEP[key.purpose], key.endsAt];
  if (key.state !== 'active' && key.state !== 'next') return [null, null];
  const step = key.state === 'next' ? 'becomes active' : 'retires';
  const scheduledAt = scheduledStep(key)?.at;
  if (scheduledAt) return [step, scheduledAt];
  const automaticAt = automaticRotationAt(all, key.purpose, policy);
  if (automaticAt) return [`${step} automatically`, automaticAt];
  const ready = readyAt(all, key.purpose, policy);
  return key.state === 'next' && ready > now ? ['is ready for rotation', ready] : [`${step} on keys rotate`, null];
}

export function viewsOf(keys: KeyRecord[], policy: KeyPolicy, now: Date): KeyView[] {
  return keys.map((key) => {
    const { kid, purpose, state, type, publishedAt } = key;
    const [nextStep, nextStepAt] = nextStepOf(key, keys, policy, now);
    return {
      kid,
      purpose,
      state,
      type,
      bits: publicKeyOf(key).asymmetricKeyDetails?.modulusLength ?? 256,
      storage: key.hsm ? 'hsm' : 'database',
      hsmLabel: key.hsm?.name.label,
      published: isPublished(key),
      publishedAt,
      activatedAt: state === 'next' ? null : key.activatesAt,
      endedAt: nextStep ? null : key.endsAt,
      certificateExpiresAt: certificateExpiry(key),
      nextStep,
      nextStepAt,
    };
  });
}

export function keyTable(views: KeyView[]): string {
  return table(
    views,
    {
      kid: (key) => key.kid,
      purpose: (key) => key.purpose,
      type: (key) => (key.type === 'EC' ? 'EC P-256' : `RSA ${key.bits}`),
      state: (key) => key.state,
      'next step': (key) => key.nextStep,
      when: (key) => key.nextStepAt ?? key.endedAt,
      storage: (key) => key.storage,
    },
    'There are no keys.',
  );
}

const RISK_OF_HASTE: Record<KeyPurpose, string> = {
  signing: 'A broker that cached our keys before that rejects our ID tokens until it fetches them again.',
  encryption: 'The risk is small: requests encrypted to a retired key still decrypt, but those to a revoked key fail.',
  federation: 'A broker that has no entity statement since then cannot verify our keys, and needs the new fingerprint.',
  saml: 'A broker that has not loaded our SAML metadata since then rejects our responses until it does.',
  app: "If the bank's provider cached our keys before that, logins with the app fail until it fetches them again.",
};

/** Says what is at risk when the change put a key into use before the end of its lead time. */
export function hasteWarning({ before, after, time }: ChangeResult, policy: KeyPolicy): string | undefined {
  const early = before.keys
    .filter((key) => key.state === 'next' && later(key.publishedAt, policy.leadMs) > time)
    .find(({ kid }) => after.keys.some((key) => key.kid === kid && key.state === 'active'));
  if (!early) return undefined;
  return `Warning: the new active key has been published only since ${formatTime(early.publishedAt)}, less than the lead time. ${RISK_OF_HASTE[early.purpose]}`;
}
