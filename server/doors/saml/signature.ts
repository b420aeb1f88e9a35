import { createHash, verify, type KeyObject, type X509Certificate } from 'node:crypto';
import { SignedXml, type HashAlgorithm, type SignatureAlgorithm } from 'xml-crypto';
import type { PrivateKey } from '../../keys/private-key.js';
import { Refusal } from '../../platform/errors.js';
import {
  EXCLUSIVE_C14N,
  hasPrefixSortedOtherwise,
  INCLUSIVE_C14N,
  STANDARD_CANONICALISERS,
  withSeparatorsEscaped,
  type Canonicalisers,
} from './canonicalisation.js';
import { certificateBody } from './certificates.js';
import { NS } from './names.js';
import { samlProblems as problems } from './problems.js';
import { attribute, child, children, parseXml, type Element } from './xml-reading.js';

export interface Signer extends Pick<PrivateKey, 'sign'> {
  /** PEM. */
  certificate: string;
}

export interface Verified {
  /** Holds nothing that the signature does not cover. */
  signed: Element;
  certificate: X509Certificate;
}

/** The Redirect binding's signature, over a part of the query string. */
export interface QuerySignature {
  octets: Buffer;
  algorithm: string;
  value: Buffer;
}

export const RSA_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256';
const RSA_SHA384 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha384';
const RSA_SHA512 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha512';
const SHA256 = 'http://www.w3.org/2001/04/xmlenc#sha256';
const SHA384 = 'http://www.w3.org/2001/04/xmldsig-more#sha384';
const SHA512 = 'http://www.w3.org/2001/04/xmlenc#sha512';
const ENVELOPED = 'http://www.w3.org/2000/09/xmldsig#enveloped-signature';

const HASH_OF_SIGNATURE: Record<string, string> = {
  [RSA_SHA256]: 'sha256',
  [RSA_SHA384]: 'sha384',
  [RSA_SHA512]: 'sha512',
};
/** What we verify, the preferred first. */
export const SIGNATURES = Object.keys(HASH_OF_SIGNATURE);
export const HASH_OF_DIGEST: Record<string, string> = { [SHA256]: 'sha256', [SHA384]: 'sha384', [SHA512]: 'sha512' };
export const DIGESTS = Object.keys(HASH_OF_DIGEST);
const CANONICALISATIONS = Object.keys(STANDARD_CANONICALISERS);

// xml-crypto has no SHA-384 of its own, and takes further algorithms in this form.
class Sha384 implements HashAlgorithm {
  getAlgorithmName = (): string => SHA384;
  getHash = (xml: string): string => createHash('sha384').update(xml).digest('base64');
}

class RsaSha384 implements SignatureAlgorithm {
  getAlgorithmName = (): string => RSA_SHA384;
  verifySignature = (material: string, key: unknown, value: string): boolean =>
    verify('sha384', Buffer.from(material), key as KeyObject, Buffer.from(value, 'base64'));
  getSignature(): never {
    throw new Error('We sign with SHA-256 only.');
  }
}

function rsaSha256By(signer: Signer): new () => SignatureAlgorithm {
  return class {
    getAlgorithmName = (): string => RSA_SHA256;
    getSignatureAsync = async (signedInfo: string): Promise<string> =>
      (await signer.sign('RS256', Buffer.from(signedInfo))).toString('base64');
    getSignature(): never {
      throw new Error('We sign asynchronously.');
    }
    verifySignature(): never {
      throw new Error('A signer does not verify.');
    }
  };
}

export interface SigningOptions {
  /** The schemas want the signature after the `Issuer` in a message, and first in metadata. */
  position?: 'after-issuer' | 'first';
  /** Prefixes that only attribute values use. Exclusive canonicalisation would leave their declarations unsigned. */
  prefixesInValues?: string[];
}

/** Adds an enveloped signature over the root element, which has an `ID`. */
export async function signXml(
  xml: string,
  signer: Signer,
  { position, prefixesInValues }: SigningOptions = {},
): Promise<string> {
  const certificate = `<ds:X509Certificate>${certificateBody(signer.certificate)}</ds:X509Certificate>`;
  const signing = new SignedXml({
    // The library insists on one, and only hands it to the algorithm.
    privateKey: 'held by the signer',
    signatureAlgorithm: RSA_SHA256,
    canonicalizationAlgorithm: EXCLUSIVE_C14N,
    getKeyInfoContent: () => `<ds:X509Data>${certificate}</ds:X509Data>`,
  });
  signing.SignatureAlgorithms = { [RSA_SHA256]: rsaSha256By(signer) };
  signing.addReference({
    xpath: '/*',
    transforms: [ENVELOPED, EXCLUSIVE_C14N],
    digestAlgorithm: SHA256,
    inclusiveNamespacesPrefixList: prefixesInValues,
  });
  await signing.computeSignatureAsync(xml, {
    prefix: 'ds',
    location: position === 'first' ? { reference: '/*', action: 'prepend' } : { reference: '/*/*[1]', action: 'after' },
  });
  return withSeparatorsEscaped(signing.getSignedXml());
}

function requireAlgorithm(note: string, received: string | undefined, expected: string[]): void {
  if (!expected.includes(received ?? '')) {
    throw new Refusal(problems['saml-algorithm-refused'], { note, expected, received });
  }
}

/** Allows only the one form of signature that SAML defines, and says what is wrong with any other. */
export function checkForm(signature: Element, id: string | undefined, allowsEmptyUri = false): void {
  const signedInfo = child(signature, NS.signature, 'SignedInfo');
  const [reference, ...others] = children(signedInfo, NS.signature, 'Reference');
  const uri = reference?.getAttribute('URI');
  const isOverRoot = uri === '' ? allowsEmptyUri : id && uri === `#${id}`;
  if (!isOverRoot || others.length > 0) {
    throw new Refusal(problems['saml-signature-misplaced'], { note: 'Reference', expected: `#${id}`, received: uri });
  }
  const transforms = children(child(reference, NS.signature, 'Transforms'), NS.signature, 'Transform');
  const received = transforms.map((transform) => attribute(transform, 'Algorithm'));
  if (received[0] !== ENVELOPED || received.length > 2) {
    throw new Refusal(problems['saml-signature-misplaced'], { note: 'Transforms', received });
  }
  requireAlgorithm('Transform', received[1] ?? INCLUSIVE_C14N, CANONICALISATIONS);
  for (const [parent, name, expected] of [
    [signedInfo, 'CanonicalizationMethod', CANONICALISATIONS],
    [signedInfo, 'SignatureMethod', SIGNATURES],
    [reference, 'DigestMethod', DIGESTS],
  ] as const) {
    requireAlgorithm(name, attribute(child(parent, NS.signature, name), 'Algorithm'), expected);
  }
}

function only<T>(names: string[], table: Record<string, T>): Record<string, T> {
  return Object.fromEntries(Object.entries(table).filter(([name]) => names.includes(name)));
}

/** The canonical XML that the key has signed, if it has. `false` says that the digest differs. */
function check(
  key: KeyObject,
  xml: string,
  signature: Element,
  canonicalisers: Canonicalisers,
): string | false | undefined {
  const verifier = new SignedXml({ publicCert: key, getCertFromKeyInfo: () => null });
  // The library finds the algorithms with looser queries than `checkForm`, so it must not know the weak ones.
  verifier.SignatureAlgorithms = only(SIGNATURES, { ...verifier.SignatureAlgorithms, [RSA_SHA384]: RsaSha384 });
  verifier.HashAlgorithms = only(DIGESTS, { ...verifier.HashAlgorithms, [SHA384]: Sha384 });
  verifier.CanonicalizationAlgorithms = { ...verifier.CanonicalizationAlgorithms, ...canonicalisers };
  try {
    verifier.loadSignature(signature);
    if (!verifier.checkSignature(withSeparatorsEscaped(xml))) return false;
    const [canonical, ...others] = verifier.getSignedReferences();
    return others.length === 0 ? canonical : undefined;
  } catch {
    return undefined;
  }
}

function signedBy(key: KeyObject, xml: string, signature: Element): string | undefined {
  const standard = check(key, xml, signature, STANDARD_CANONICALISERS);
  // A broker that signs with xml-crypto has the library's order of prefixes.
  const asLibrary = !standard && hasPrefixSortedOtherwise(xml) && check(key, xml, signature, {});
  if (standard === false && asLibrary === false) {
    // A digest that differs does so with every key.
    throw new Refusal(problems['saml-signature-invalid'], { note: 'the content differs from what was signed' });
  }
  return standard || asLibrary || undefined;
}

function notSignedByAny(certificates: X509Certificate[]): Refusal {
  const expected = certificates.map(({ fingerprint256 }) => `the certificate with SHA-256 ${fingerprint256}`);
  return new Refusal(problems['saml-signature-invalid'], { expected });
}

/** Verifies the root's enveloped signature with the given certificates alone. `root` is `xml`, parsed. */
export function verifyXml(xml: string, certificates: X509Certificate[], root = parseXml(xml)): Verified {
  const signature = child(root, NS.signature, 'Signature');
  if (!signature) throw new Refusal(problems['saml-unsigned']);
  checkForm(signature, attribute(root, 'ID'));
  for (const certificate of certificates) {
    const canonical = signedBy(certificate.publicKey, xml, signature);
    if (!canonical) continue;
    const signed = parseXml(canonical);
    if (signed.tagName === root.tagName && attribute(signed, 'ID') === attribute(root, 'ID')) {
      return { signed, certificate };
    }
  }
  throw notSignedByAny(certificates);
}

/** Returns the certificate whose key made the signature. */
export function verifyQuery(
  { octets, algorithm, value }: QuerySignature,
  certificates: X509Certificate[],
): X509Certificate {
  requireAlgorithm('SigAlg', algorithm, SIGNATURES);
  const certificate = certificates.find(({ publicKey }) =>
    verify(HASH_OF_SIGNATURE[algorithm], octets, publicKey, value),
  );
  if (!certificate) throw notSignedByAny(certificates);
  return certificate;
}
