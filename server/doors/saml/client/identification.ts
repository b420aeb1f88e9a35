// A broker's side of an identification over SAML. It knows the provider by its metadata alone.
import {
  BACK_CHANNEL_TIMEOUT_MS,
  type Begun,
  type BrokerClient,
  type Choices,
  type Connect,
} from '../../../client/broker-client.js';
import type { Send } from '../../../client/http.cjs';
import { privateKeyOf } from '../../../client/private-key.js';
import { NAME_AND_BIRTH, PERSON_IDENTIFIERS } from '../../../ftn/attributes.js';
import { softwareKey } from '../../../keys/software-key.js';
import type { Clock } from '../../../platform/clock.js';
import { randomToken } from '../../../platform/random.js';
import { BINDINGS, NS, TRANSIENT_FORMAT } from '../names.js';
import { SAML_PATHS } from '../paths.js';
import { signXml } from '../signing.js';
import { attribute, child, children, parseXml } from '../xml-reading.js';
import { element, newId } from '../xml-writing.js';
import {
  certificatesIn,
  readable,
  type SamlClient,
  type SamlCredentials,
  type SamlPending,
  type SamlProvider,
} from './exchange.js';
import { finishSamlIdentification } from './response.js';

async function fetchSamlProvider(send: Send, issuer: string): Promise<SamlProvider> {
  const url = issuer.replace(/\/$/, '') + SAML_PATHS.metadata;
  const root = parseXml((await send(url, { timeoutMs: BACK_CHANNEL_TIMEOUT_MS })).body);
  const descriptor = child(root, NS.metadata, 'IDPSSODescriptor');
  const service = children(descriptor, NS.metadata, 'SingleSignOnService').find(
    (one) => attribute(one, 'Binding') === BINDINGS.post,
  );
  return {
    entityId: attribute(root, 'entityID') ?? '',
    singleSignOnUrl: attribute(service, 'Location') ?? '',
    certificates: certificatesIn(descriptor),
  };
}

async function beginSamlIdentification(client: SamlClient, choices: Choices): Promise<Begun<SamlPending>> {
  const { singleSignOnUrl: url } = client.provider;
  const { level, language, serviceName } = choices;
  const [state, requestId, now] = [randomToken(), newId(), client.clock()];
  const service = serviceName ? [element('spname', {}, serviceName), element('sptype', {}, 'private')] : [];
  const request = element(
    'samlp:AuthnRequest',
    {
      'xmlns:samlp': NS.protocol,
      'xmlns:saml': NS.assertion,
      ID: requestId,
      Version: '2.0',
      IssueInstant: now,
      Destination: url,
      AssertionConsumerServiceURL: client.consumerUrl,
      ProtocolBinding: BINDINGS.post,
      ForceAuthn: 'true',
    },
    element('saml:Issuer', {}, client.entityId),
    element('samlp:Extensions', {}, element('ftn', { xmlns: NS.ftn }, element('lg', {}, language), ...service)),
    element('samlp:NameIDPolicy', { Format: TRANSIENT_FORMAT }),
    element('samlp:RequestedAuthnContext', { Comparison: 'exact' }, element('saml:AuthnContextClassRef', {}, level)),
  );
  const xml = await signXml(request.xml, {
    sign: softwareKey(privateKeyOf(client.signingKey)).sign,
    certificate: client.signingCertificate,
  });
  const asked = { levels: [level], attributes: [...NAME_AND_BIRTH, ...PERSON_IDENTIFIERS] };
  const note = `The broker signs it, and the browser posts it to ${url}.`;
  return {
    start: { url, form: { SAMLRequest: Buffer.from(xml).toString('base64'), RelayState: state } },
    pending: { ...asked, sentAt: now.getTime(), state, requestId },
    step: { title: 'AuthnRequest', note, content: readable(xml) },
  };
}

export function connectAs(credentials: SamlCredentials, clock: Clock): Connect {
  return async (send, issuer): Promise<BrokerClient<SamlPending>> => {
    const client = { ...credentials, provider: await fetchSamlProvider(send, issuer), clock };
    return {
      levels: [],
      begin: (choices) => beginSamlIdentification(client, choices),
      finish: (pending, { fields }) => finishSamlIdentification(client, pending, fields),
    };
  };
}
