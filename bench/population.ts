import { createHash } from 'node:crypto';
import { exportJWK, generateKeyPair, type CryptoKey, type JWK } from 'jose';
import { Secret } from 'otpauth';

/** No server is there: the driver sends everything to loopback, as a TLS proxy would. */
export const ISSUER = 'https://bank.example';
export const REDIRECT_URI = 'https://broker.example/callback';
export const PASSWORD = 'benchmark password';

export interface BenchUser {
  username: string;
  identifier: string;
  totpSecret: Secret;
}

/** Production refuses artificial HETUs, so these people have made-up eIDAS identifiers. */
export function userAt(index: number): BenchUser {
  const totpSecret = Secret.fromHex(createHash('sha1').update(String(index)).digest('hex'));
  return { username: `user${index}`, identifier: `SE/FI/BENCH${index}`, totpSecret };
}

export const NAMES = { family: 'Testimäki', first: 'Aino Ilona', birth: '1990-05-01' };

export function brokerIdAt(index: number): string {
  return `broker${index}`;
}

export interface BrokerKeys {
  signing: CryptoKey;
  decryption: CryptoKey;
  jwks: { keys: JWK[] };
}

export async function makeBrokerKeys(): Promise<BrokerKeys> {
  const [sig, enc] = await Promise.all([generateKeyPair('RS256'), generateKeyPair('RSA-OAEP')]);
  const keys = [
    { ...(await exportJWK(sig.publicKey)), use: 'sig', kid: 'sig' },
    { ...(await exportJWK(enc.publicKey)), use: 'enc', kid: 'enc' },
  ];
  return { signing: sig.privateKey, decryption: enc.privateKey, jwks: { keys } };
}

export interface Population {
  users: number;
  brokers: number;
  keys: BrokerKeys;
  cost: { memoryKiB: number; iterations: number };
  /** Shared by all users, to keep the setup short. Nothing caches a verification, so each costs the same. */
  passwordHash: string;
}
