// Verifies a message's signature, in either binding.
import { createHash, verify, type KeyObject, type X509Certificate } from 'node:crypto';
import { SignedXml, type HashAlgorithm, type SignatureAlgorithm } from 'xml-crypto';
import { Refusal } from '../../platform/errors.js';
import {
  hasPrefixSortedOtherwise,
  STANDARD_CANONICALISERS,
  withSeparatorsEscaped,
  type Canonicalisers,
} from './canonicalisation.js';
import { NS } from './names.js';
import { samlProblems as problems } from './problems.js';
import {
  checkForm,
  DIGESTS,
  HASH_OF_SIGNATURE,
  requireAlgorithm,
  RSA_SHA384,
  SHA384,
  SIGNATURES,
} from './signature-form.js';
import { attribute, child, parseXml, type Element } from './xml-reading.js';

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
  // It searches the whole document once for each spelling, which finds nothing where the others do not occur.
  if (!/[Ii]d[^!-~]*=/.test(xml)) verifier.idAttributes = ['ID'];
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
