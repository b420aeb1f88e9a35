// The algorithms and the one form of XML signature that we accept.
import { Refusal } from '../../platform/errors.js';
import { INCLUSIVE_C14N, STANDARD_CANONICALISERS } from './canonicalisation.js';
import { NS } from './names.js';
import { samlProblems as problems } from './problems.js';
import { attribute, child, children, type Element } from './xml-reading.js';

export const RSA_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256';
export const RSA_SHA384 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha384';
const RSA_SHA512 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha512';
export const SHA256 = 'http://www.w3.org/2001/04/xmlenc#sha256';
export const SHA384 = 'http://www.w3.org/2001/04/xmldsig-more#sha384';
const SHA512 = 'http://www.w3.org/2001/04/xmlenc#sha512';
export const ENVELOPED = 'http://www.w3.org/2000/09/xmldsig#enveloped-signature';

export const HASH_OF_SIGNATURE: Record<string, string> = {
  [RSA_SHA256]: 'sha256',
  [RSA_SHA384]: 'sha384',
  [RSA_SHA512]: 'sha512',
};
/** What we verify, the preferred first. */
export const SIGNATURES = Object.keys(HASH_OF_SIGNATURE);
export const HASH_OF_DIGEST: Record<string, string> = { [SHA256]: 'sha256', [SHA384]: 'sha384', [SHA512]: 'sha512' };
export const DIGESTS = Object.keys(HASH_OF_DIGEST);
const CANONICALISATIONS = Object.keys(STANDARD_CANONICALISERS);

export function requireAlgorithm(note: string, received: string | undefined, expected: string[]): void {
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
