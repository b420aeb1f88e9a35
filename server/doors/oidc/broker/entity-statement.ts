import { createHash } from 'node:crypto';
import { z } from 'zod';
import { withoutAbsent } from '../../../platform/absent.js';
import type { BrokerKey } from './broker.js';
import { checkKeys, NIST_CURVES, type KeyRules } from './public-keys.js';
import {
  distrust,
  FEDERATION_ALGORITHMS,
  numericDate,
  readSignedDocument,
  type SignedDocument,
} from './signed-document.js';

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

const lenient = <Output>(schema: z.ZodType<Output>): z.ZodType<Output> => z.preprocess(withoutAbsent, schema);

const statementSchema = z.object({
  iss: z.string().regex(/^[^\p{Cc}\p{Cs}]{1,1024}$/u),
  sub: z.string(),
  iat: numericDate,
  nbf: numericDate.optional(),
  exp: numericDate,
  jwks: z.object({ keys: z.array(lenient(z.record(z.string(), z.unknown()))) }),
  metadata: lenient(
    z.object({
      openid_relying_party: lenient(metadataSchema).optional(),
      openid_provider: lenient(metadataSchema.pick({ signed_jwks_uri: true })).optional(),
    }),
  ),
});

/** What we keep of a broker's entity statement. Times are seconds since 1970. */
export interface Statement {
  entityId: string;
  /** In hexadecimal: the SHA-256 that the operator vouched for, or else that of the bare JWT. */
  fingerprint: string;
  issuedAt: number;
  expiresAt: number;
  federationKeys: BrokerKey[];
  metadata: z.output<typeof metadataSchema>;
}

/** A statement that is well-formed, and not yet trusted. */
export interface ReadStatement {
  document: SignedDocument<z.output<typeof statementSchema>>;
  statement: Statement;
  /** Saving or sending a statement changes its bytes, so it has several. */
  fingerprints: string[];
}

const sha256 = (content: Uint8Array | string): string => createHash('sha256').update(content).digest('hex');

export async function readStatement(bytes: Uint8Array, name = 'The entity statement'): Promise<ReadStatement> {
  const document = readSignedDocument(bytes, name, ['entity-statement+jwt'], statementSchema);
  const { iss, sub, iat, exp, jwks, metadata } = document.claims;
  if (iss !== sub) throw distrust(name, 'is not about its own issuer: "iss" and "sub" differ');
  // A broker is also a provider to its own customers, and some publish only that role.
  const own: Statement['metadata'] = { ...metadata.openid_relying_party };
  if (!own.jwks) own.signed_jwks_uri ??= metadata.openid_provider?.signed_jwks_uri;
  if (!own.signed_jwks_uri && !own.jwks) {
    throw distrust(name, 'has neither "signed_jwks_uri" nor "jwks" in metadata.openid_relying_party');
  }
  const marked = jwks.keys.map((key) => ({ use: 'sig', ...key }));
  const { keys } = await checkKeys(marked, 'the entity statement', { rules: FEDERATION_RULES });
  const federationKeys = keys.filter(({ use }) => use === 'sig');
  const fingerprint = sha256(document.jwt);
  return {
    document,
    statement: { entityId: iss, fingerprint, issuedAt: iat, expiresAt: exp, federationKeys, metadata: own },
    fingerprints: [fingerprint, ...[bytes, `${document.jwt}\n`, `${document.jwt}\r\n`].map(sha256)],
  };
}
