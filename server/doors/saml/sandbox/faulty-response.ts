import type { DoorSandboxParts } from '../../../sandbox/door.js';
import type { Answer, Identification, IdentificationResult } from '../../../login/identification.js';
import { later } from '../../../platform/clock.js';
import { planResponse, type SamlReply } from '../answers.js';
import { postResponse } from '../bindings.js';
import { renderAssertion, renderResponse, sealResponse, signAssertion } from '../response.js';
import type { Assertion, Protection } from '../response.js';
import { signXml } from '../signing.js';
import { SUCCESS } from '../status.js';
import { EXPIRED_TOKEN_AGE_MS, OTHER_AUDIENCE, OTHER_ISSUER } from '../../../sandbox/scenarios/catalogue.js';
import { damageSignature } from '../../../sandbox/scenarios/forgery.js';

async function seal(
  parts: DoorSandboxParts,
  scenario: string,
  assertion: Assertion,
  protection: Protection,
): Promise<string> {
  switch (scenario) {
    case 'expired-token': {
      const past = (time: Date): Date => later(time, -EXPIRED_TOKEN_AGE_MS);
      const { issuedAt, expiresAt, authenticatedAt } = assertion;
      const times = { issuedAt: past(issuedAt), expiresAt: past(expiresAt), authenticatedAt: past(authenticatedAt) };
      return sealResponse({ ...assertion, ...times }, protection);
    }
    case 'wrong-audience':
      return sealResponse({ ...assertion, audience: `urn:example:${OTHER_AUDIENCE}` }, protection);
    case 'wrong-issuer':
      return sealResponse({ ...assertion, issuer: OTHER_ISSUER }, protection);
    case 'bad-signature':
      return (await sealResponse(assertion, protection)).replace(/(?<=<ds:SignatureValue>)[^<]+/, (value) =>
        damageSignature(value, 'base64'),
      );
    case 'unknown-key': {
      const { sign, certificate } = await parts.strangerKey('saml', 'RSA');
      return sealResponse(assertion, { ...protection, signer: { sign, certificate: certificate ?? '' } });
    }
    case 'unencrypted-token': {
      const { signer, signsAssertion } = protection;
      const plain = renderAssertion(assertion);
      return signXml(
        renderResponse(assertion, SUCCESS, signsAssertion ? await signAssertion(plain, signer) : plain),
        signer,
      );
    }
    default:
      return sealResponse(assertion, protection);
  }
}

export async function faultyResponse(
  parts: DoorSandboxParts,
  scenario: string,
  identification: Identification<SamlReply>,
  result: IdentificationResult,
): Promise<Answer> {
  const { assertion, protection } = await planResponse(parts, identification, result);
  const xml = await seal(parts, scenario, assertion, protection);
  return postResponse(xml, assertion.consumerUrl, identification.reply.relayState);
}
