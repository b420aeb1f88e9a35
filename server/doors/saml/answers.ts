import type { Recorder } from '../../audit/recorder.js';
import type { BrokerDirectory } from '../../brokers/broker.js';
import type { KeyRing, KeySet } from '../../keys/key.js';
import { trustedBroker } from '../../login/admission.js';
import type { FrontDoor, Identification, IdentificationResult } from '../../login/identification.js';
import { later, MINUTE } from '../../platform/clock.js';
import type { Platform } from '../../platform/platform.js';
import { samlAttributes } from './attributes.js';
import { postResponse } from './bindings.js';
import { isSamlBroker } from './broker/broker.js';
import { encryptionCertificateOf } from './certificates.js';
import { nameIdFor } from './name-id.js';
import { ourEntityId } from './names.js';
import { renderResponse, sealResponse, type Addressing, type Assertion, type Protection } from './response.js';
import { signXml, type Signer } from './signing.js';
import { statusOf } from './status.js';

export interface SamlReply {
  requestId: string;
  relayState?: string;
  /** The browser's, in base64, when the assertion is to be confirmed by its key. */
  holderCertificate?: string;
}

export type AnswerParts = Pick<Platform, 'config' | 'clock' | 'sealer'> & {
  audit: Recorder;
  directory: BrokerDirectory;
  keyRing: KeyRing;
};

/** Half of what the profile allows, so that a broker whose clock is behind still sees it within the limit. */
const ASSERTION_LIFETIME_MS = 5 * MINUTE;

export function signerOf(keys: KeySet): Signer {
  const { sign, certificate, kid } = keys.active('saml');
  if (!certificate) throw new Error(`The SAML key ${kid} has no certificate.`);
  return { sign, certificate };
}

function addressing({ config, clock }: Omit<AnswerParts, 'audit'>, consumerUrl: string, reply: SamlReply): Addressing {
  return { issuer: ourEntityId(config), issuedAt: clock(), consumerUrl, inResponseTo: reply.requestId };
}

/** Everything that `sealResponse` needs for an approved identification. */
export async function planResponse(
  parts: Omit<AnswerParts, 'audit'>,
  { request, reply }: Identification<SamlReply>,
  result: IdentificationResult,
): Promise<{ assertion: Assertion; protection: Protection }> {
  const found = await parts.directory.find(request.brokerId);
  const shared = addressing(parts, request.returnUrl, reply);
  const now = shared.issuedAt;
  const broker = trustedBroker(isSamlBroker(found) ? found : undefined, request.brokerId, now);
  return {
    assertion: {
      audience: broker.metadata.entityId,
      expiresAt: later(now, ASSERTION_LIFETIME_MS),
      nameId: await nameIdFor(parts.sealer, broker, request, result),
      holderCertificate: reply.holderCertificate,
      level: result.level,
      authenticatedAt: result.authenticatedAt,
      attributes: samlAttributes(result),
      ...shared,
    },
    protection: {
      signer: signerOf(parts.keyRing.current()),
      signsAssertion: broker.signAssertion || reply.holderCertificate !== undefined,
      recipient: { certificate: encryptionCertificateOf(broker, now), cipher: broker.assertionEncryption },
    },
  };
}

export function createAnswers(parts: AnswerParts): Pick<FrontDoor<SamlReply>, 'approve' | 'refuse'> {
  return {
    async approve(identification, result) {
      const { assertion, protection } = await planResponse(parts, identification, result);
      const xml = await sealResponse(assertion, protection);
      return {
        answer: postResponse(xml, assertion.consumerUrl, identification.reply.relayState),
        writes: [parts.audit.record(result.deliveredEvent)],
        isComplete: true,
      };
    },

    async refuse({ returnUrl, reply }, refusal, traceId) {
      const unsigned = renderResponse(addressing(parts, returnUrl, reply), statusOf(refusal, traceId));
      const xml = await signXml(unsigned, signerOf(parts.keyRing.current()));
      return postResponse(xml, returnUrl, reply.relayState);
    },
  };
}
