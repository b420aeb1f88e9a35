import { createPublicKey, X509Certificate, type KeyObject } from 'node:crypto';
import { withoutIssuers } from '../../../brokers/certificates.js';
import { OperatorError } from '../../../platform/errors.js';
import { decodeText } from '../../../platform/files.js';
import { keyOperationsOf } from './certificates.js';
import { checkKeys, type CheckedKeys, type KeyUse } from './public-keys.js';

const PEM_BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----([^-]*)-----END \1-----/g;

function jwkOf(key: KeyObject, source: string): object {
  try {
    return key.export({ format: 'jwk' });
  } catch {
    const kind = key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType;
    throw new OperatorError(`${source} holds a key of the kind ${kind}. Ask the broker for RSA or P-256 keys.`);
  }
}

function readBlock(label: string, der: Buffer, source: string): KeyObject | X509Certificate {
  try {
    if (label === 'CERTIFICATE') return new X509Certificate(der);
    return createPublicKey({ key: der, format: 'der', type: label === 'RSA PUBLIC KEY' ? 'pkcs1' : 'spki' });
  } catch {
    throw new OperatorError(
      `The ${label} block in ${source} is not a readable public key or certificate. Ask the broker to send it again.`,
    );
  }
}

async function jwksOf(items: (KeyObject | X509Certificate)[], source: string, use?: KeyUse): Promise<object[]> {
  return Promise.all(
    withoutIssuers(items).map(async (item) =>
      item instanceof X509Certificate
        ? { ...jwkOf(item.publicKey, source), key_ops: use ? undefined : await keyOperationsOf(item) }
        : jwkOf(item, source),
    ),
  );
}

export function readPem(text: string, source: string): (KeyObject | X509Certificate)[] {
  if (/-----BEGIN [A-Z0-9 ]*PRIVATE KEY/.test(text)) {
    throw new OperatorError(`${source} holds a private key. Ask the broker to replace it and send public keys only.`);
  }
  const blocks = [...text.matchAll(PEM_BLOCK)];
  if (blocks.length !== text.split('-----BEGIN ').length - 1) {
    throw new OperatorError(`A PEM block in ${source} is cut short or damaged. Ask the broker to send it again.`);
  }
  return blocks.map(([, label = '', body = '']) => readBlock(label, Buffer.from(body, 'base64'), source));
}

/** People give other documents in place of keys. */
function remedyFor(text: string): string {
  if (/^eyJ[\w-]+\.[\w-]+\./.test(text)) {
    return 'It is a JWT: give an entity statement with --entity-statement, which also finds the signed JWKS.';
  }
  if (text.includes('EntityDescriptor')) return 'Give SAML metadata with --saml-metadata.';
  return 'Ask the broker for its public keys in one of these forms.';
}

export function parseKeyJson(text: string, source: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, which may hold a private key.
    if (/^[{[]|"kty"/.test(text)) {
      throw new OperatorError(`${source} is not valid JSON. Remove any comment, final comma or text around the keys.`);
    }
    if (!text) throw new OperatorError(`${source} is empty. Ask the broker to send it again.`);
    throw new OperatorError(`${source} holds no JWKS, JWK, PEM public key or certificate. ${remedyFor(text)}`);
  }
}

/** Reads public keys as people send them: a JWKS, a JWK, PEM keys and certificates, or one of the last two as DER. */
export async function readKeyFile(bytes: Uint8Array, source: string, use?: KeyUse): Promise<CheckedKeys> {
  const isDer = bytes[0] === 0x30 && bytes[1] === 0x82;
  if (isDer) {
    // A certificate begins with two long sequences, and a key with one.
    const item = readBlock(bytes[5] === 0x82 ? 'CERTIFICATE' : 'PUBLIC KEY', Buffer.from(bytes), source);
    return checkKeys(await jwksOf([item], source, use), source, { use });
  }
  const text = decodeText(bytes, source);
  const isPem = text.includes('-----BEGIN ') && !/^[{[]/.test(text);
  const document = isPem ? await jwksOf(readPem(text, source), source, use) : parseKeyJson(text, source);
  return checkKeys(document, source, { use });
}
