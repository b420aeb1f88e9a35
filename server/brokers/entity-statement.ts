import { createHash, createPublicKey } from 'node:crypto';
import { z } from 'zod';
import { isSamePublicKey } from '../platform/key-objects.js';
import type { BrokerKey } from './broker.js';
import { readRootCertificate, verifyChain } from './certificates.js';
import { checkKeys, NIST_CURVES, type CheckedKeys, type KeyRules } from './public-keys.js';
import type { KeySource } from './registration.js';
import {
  checkTimes,
  distrust,
  FEDERATION_ALGORITHMS,
  numericDate,
  readSignedDocument,
  signerOf,
  type SignedDocument,
} from './signed-document.js';

const NAME = 'The entity statement';

const FEDERATION_RULES: KeyRules = {
  sig: { algorithms: FEDERATION_ALGORITHMS, curves: NIST_CURVES },
  enc: { algorithms: [], curves: [] },
};

const metadataSchema = z.object({
  signed_jwks_uri: z.string().optional(),
  jwks: z.unknown().optional(),
  redirect_uris: z.array(z.string()).optional(),
  id_token_signed_response_alg: z.string().optional(),
  id_token_encrypted_response_alg: z.string().optional(),
  id_token_encrypted_response_enc: z.string().optional(),
});

const statementSchema = z.object({
  iss: z.string().regex(/^[^\p{Cc}\p{Cs}]{1,1024}$/u),
  sub: z.string(),
  iat: numericDate,
  nbf: numericDate.optional(),
  exp: numericDate,
  jwks: z.object({ keys: z.array(z.record(z.string(), z.unknown())) }),
  metadata: z.object({
    openid_relying_party: metadataSchema.optional(),
    openid_provider: metadataSchema.pick({ signed_jwks_uri: true }).optional(),
  }),
});

const signedJwksSchema = z.object({
  keys: z.array(z.unknown()),
  iss: z.string(),
  sub: z.string(),
  iat: numericDate.optional(),
  nbf: numericDate.optional(),
  exp: numericDate.optional(),
});

/** What we keep of a broker's entity statement. Times are seconds since 1970. */
export interface Statement {
  entityId: string;
  /** The SHA-256 of its bytes, in hexadecimal. */
  fingerprint: string;
  issuedAt: number;
  expiresAt: number;
  federationKeys: BrokerKey[];
  metadata: z.output<typeof metadataSchema>;
}

type StatementDocument = SignedDocument<z.output<typeof statementSchema>>;

const sha256 = (content: Uint8Array | string): string => createHash('sha256').update(content).digest('hex');

async function readStatement(bytes: Uint8Array): Promise<{ document: StatementDocument; statement: Statement }> {
  const document = readSignedDocument(bytes, NAME, ['entity-statement+jwt'], statementSchema);
  const { iss, sub, iat, exp, jwks, metadata } = document.claims;
  if (iss !== sub) throw distrust(NAME, 'is not about its own issuer: "iss" and "sub" differ');
  // A broker is also a provider to its own customers, and some publish only that role.
  const own: Statement['metadata'] = { ...metadata.openid_relying_party };
  if (!own.jwks) own.signed_jwks_uri ??= metadata.openid_provider?.signed_jwks_uri;
  if (!own.signed_jwks_uri && !own.jwks) {
    throw distrust(NAME, 'has neither "signed_jwks_uri" nor "jwks" in metadata.openid_relying_party');
  }
  const marked = jwks.keys.map((key) => ({ use: 'sig', ...key }));
  const { keys } = await checkKeys(marked, 'the entity statement', { rules: FEDERATION_RULES });
  const federationKeys = keys.filter(({ use }) => use === 'sig');
  const fingerprint = sha256(bytes);
  return {
    document,
    statement: { entityId: iss, fingerprint, issuedAt: iat, expiresAt: exp, federationKeys, metadata: own },
  };
}

async function checkRoot(
  document: StatementDocument,
  signer: BrokerKey,
  root: string | Uint8Array,
  now: Date,
): Promise<void> {
  const signingKey = createPublicKey({ format: 'jwk', key: signer });
  const published = document.claims.jwks.keys.filter(({ x5c }) => x5c);
  const ownEntry = published.find(({ kid, n, x }) => kid === signer.kid || (n ?? x) === (signer.n ?? signer.x));
  const leaf = await verifyChain(document.header.x5c ?? ownEntry?.x5c, readRootCertificate(root), now);
  if (!isSamePublicKey(leaf.publicKey, signingKey))
    throw distrust(NAME, 'is not signed with the key of its x5c certificate');
}

/** The first statement: trusted for its fingerprint, for its root, or because the operator handed over the file. */
export async function trustFirstStatement(
  bytes: Uint8Array,
  { fingerprint, trustRoot }: Pick<KeySource, 'fingerprint' | 'trustRoot'>,
  now: Date,
): Promise<Statement> {
  const { document, statement } = await readStatement(bytes);
  // Saving or sending a statement may add or drop its final line end.
  const spellings = [bytes, ...['', '\n', '\r\n'].map((end) => document.jwt + end)];
  if (fingerprint && !spellings.map(sha256).includes(fingerprint)) {
    throw distrust(
      NAME,
      `has the SHA-256 fingerprint ${statement.fingerprint}, not ${fingerprint}`,
      "Check the fingerprint with the broker's contact person",
    );
  }
  const signer = await signerOf(document, statement.federationKeys);
  if (!signer) throw distrust(NAME, 'has a signature that none of its own keys verifies');
  if (trustRoot) await checkRoot(document, signer, trustRoot, now);
  checkTimes(document, now);
  return statement;
}

/** A later statement: trusted only when signed with a key that the last trusted one listed. */
export async function trustNextStatement(bytes: Uint8Array, trusted: Statement, now: Date): Promise<Statement> {
  const { document, statement } = await readStatement(bytes);
  const remedy = "Check its fingerprint with the broker's contact person, then give it to brokers update --fingerprint";
  // The trusted one itself may have been signed with a key that it no longer lists.
  if (statement.fingerprint !== trusted.fingerprint && !(await signerOf(document, trusted.federationKeys))) {
    throw distrust(NAME, 'has a signature that no key of the last trusted statement verifies', remedy);
  }
  if (statement.entityId !== trusted.entityId) throw distrust(NAME, `is not about ${trusted.entityId}`, remedy);
  checkTimes(document, now, trusted.issuedAt);
  return statement;
}

export async function readSignedJwks(
  bytes: Uint8Array,
  statement: Statement,
  now: Date,
  trustedIssuedAt?: number,
): Promise<CheckedKeys & { keysIssuedAt?: number }> {
  const document = readSignedDocument(bytes, 'The signed JWKS', ['jwk-set+jwt', 'jws', 'jwt', ''], signedJwksSchema);
  const { iss, sub, iat, keys } = document.claims;
  if (!(await signerOf(document, statement.federationKeys))) {
    throw distrust(document.name, 'has a signature that no key of the entity statement verifies');
  }
  if (iss !== statement.entityId || sub !== statement.entityId) {
    throw distrust(document.name, `does not have ${statement.entityId} as its "iss" and "sub"`);
  }
  checkTimes(document, now, trustedIssuedAt);
  return { ...(await checkKeys(keys, 'the signed JWKS')), keysIssuedAt: iat };
}
