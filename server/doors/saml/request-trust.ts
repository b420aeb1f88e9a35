import { registeredReturnUrl } from '../../login/admission.js';
import { Refusal } from '../../platform/errors.js';
import type { RequestState } from '../../platform/http/context.js';
import type { Envelope } from './bindings.js';
import type { Holder } from './holder-of-key.js';
import { holderOfKeyUrl, singleSignOnUrl } from './names.js';
import { samlProblems as problems } from './problems.js';
import { checkDestination, identifySender, type Message, type TrustParts } from './sender.js';
import { attribute } from './xml-reading.js';

/** An `AuthnRequest` of a registered broker, addressed to us and with a pinned address, so that it may be answered. */
export interface TrustedRequest extends Message {
  consumerUrl: string;
  holder?: Holder;
}

/** Whatever this refuses gets an error page. */
export async function establishTrust(
  parts: TrustParts,
  envelope: Envelope,
  state: RequestState,
  holder?: Holder,
): Promise<TrustedRequest> {
  const message = await identifySender(parts, envelope, state, 'AuthnRequest');
  const { broker, request } = message;
  // So a signed request for a holder-of-key assertion cannot be taken to the other endpoint for a bearer's.
  checkDestination(message, (holder && holderOfKeyUrl(parts.config)) ?? singleSignOnUrl(parts.config));
  const consumerUrl = attribute(request, 'AssertionConsumerServiceURL');
  if (!consumerUrl) throw new Refusal(problems['saml-consumer-url-missing'], { expected: broker.redirectUris });
  return { holder, consumerUrl: registeredReturnUrl(broker, consumerUrl), ...message };
}
