import { SignedXml, type SignatureAlgorithm } from 'xml-crypto';
import type { PrivateKey } from '../../keys/private-key.js';
import { EXCLUSIVE_C14N, withSeparatorsEscaped } from './canonicalisation.js';
import { certificateBody } from './certificates.js';
import { ENVELOPED, RSA_SHA256, SHA256 } from './signature-form.js';

export interface Signer extends Pick<PrivateKey, 'sign'> {
  /** PEM. */
  certificate: string;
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
