import type { Definitions } from '../../attributes/definition.js';
import type { Login } from '../../login/entrance.js';
import type { FrontDoor } from '../../login/identification.js';
import { clientCertificateOf } from '../../platform/http/client-certificate.js';
import type { Context } from '../../platform/http/context.js';
import { createAnswers, type AnswerParts, type SamlReply } from './answers.js';
import { openEnvelope } from './bindings.js';
import { createMetadata } from './metadata.js';
import { SAML_PATHS } from './paths.js';
import { checkRequest } from './request-checks.js';
import { establishTrust } from './request-trust.js';

export type SamlParts = AnswerParts & { login: Login; definitions: Definitions };

export interface Endpoints extends Pick<FrontDoor<SamlReply>, 'approve' | 'refuse'> {
  serveMetadata(ctx: Context): Promise<void>;
  receiveRequest(ctx: Context): Promise<void>;
}

export function createEndpoints(parts: SamlParts, door: FrontDoor<SamlReply>): Endpoints {
  const metadata = createMetadata(parts);
  return {
    ...createAnswers(parts),

    async serveMetadata(ctx) {
      ctx.set({ 'Content-Type': 'application/samlmetadata+xml', 'Cache-Control': 'public, max-age=60' });
      ctx.body = await metadata();
    },

    async receiveRequest(ctx) {
      const envelope = await openEnvelope(ctx);
      const holder = ctx.routerPath === SAML_PATHS.holderOfKey ? { certificate: clientCertificateOf(ctx) } : undefined;
      const trusted = await establishTrust(parts, envelope, ctx.state, holder);
      const { broker, consumerUrl: returnUrl, id: requestId } = trusted;
      const caller = {
        door,
        broker,
        message: requestId,
        returnUrl,
        reply: {
          requestId,
          relayState: envelope.relayState,
          holderCertificate: holder?.certificate?.raw.toString('base64'),
        },
      };
      await parts.login.begin(ctx, caller, () => checkRequest(trusted, parts.config, parts.clock()));
    },
  };
}
