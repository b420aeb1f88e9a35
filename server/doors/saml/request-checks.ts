import { admit } from '../../login/admission.js';
import type { Admission } from '../../login/entrance.js';
import type { Config } from '../../platform/config.js';
import { Refusal } from '../../platform/errors.js';
import { encryptionCertificateOf } from './certificates.js';
import { confirmHolder, namesOnlyKeys } from './holder-of-key.js';
import { getsPersistentId } from './name-id.js';
import { BINDINGS, NS } from './names.js';
import { samlProblems as problems } from './problems.js';
import type { TrustedRequest } from './request-trust.js';
import { isFresh, isVersionTwo, singleUse } from './sender.js';
import { wantedAttributes } from './wanted-attributes.js';
import { attribute, child, children, parseBoolean, textOf, within, type Element } from './xml-reading.js';

type Check = (trusted: TrustedRequest, now: Date) => void;

const CLIENT_ID = /^\P{C}{1,256}$/u;

function flag(request: Element, name: string): boolean {
  const received = attribute(request, name) ?? 'false';
  const value = parseBoolean(received);
  if (value === undefined) throw new Refusal(problems['saml-value-invalid'], { note: name, received });
  return value;
}

function extension(request: Element, name: string): string | undefined {
  const extensions = child(request, NS.protocol, 'Extensions');
  return textOf(child(child(extensions, NS.ftn, 'ftn'), NS.ftn, name));
}

function clientIdOf(request: Element): string | undefined {
  const received = extension(request, 'clientid');
  if (received && !CLIENT_ID.test(received))
    throw new Refusal(problems['saml-value-invalid'], { note: 'clientid', received });
  return received;
}

const wantsPostedResponse: Check = ({ request, holder }) => {
  const received = attribute(request, 'ProtocolBinding') ?? BINDINGS.post;
  if (received !== BINDINGS.post && !(holder && received === NS.holderOfKey)) {
    throw new Refusal(problems['saml-binding-unsupported'], { expected: BINDINGS.post, received });
  }
};

/** Extensions can name a person too: Sweden's PrincipalSelection, or a requested attribute with a value. */
const namesNoSubject: Check = ({ request, holder }) => {
  const naming = [
    ...within(request, 'Subject').filter((subject) => !(holder && namesOnlyKeys(subject))),
    ...within(request, 'PrincipalSelection'),
    ...within(request, 'RequestedAttribute').flatMap((requested) => within(requested, 'AttributeValue')),
  ];
  if (naming.length > 0) throw new Refusal(problems['saml-subject-unsupported']);
};

const comparesExactly: Check = ({ request }) => {
  const received = attribute(child(request, NS.protocol, 'RequestedAuthnContext'), 'Comparison') ?? 'exact';
  if (received !== 'exact') throw new Refusal(problems['saml-comparison-inexact'], { expected: 'exact', received });
};

const allowsInteraction: Check = ({ request }) => {
  if (flag(request, 'IsPassive')) throw new Refusal(problems['saml-passive']);
};

const isSignedIfChained: Check = ({ request, isSigned }) => {
  if (!isSigned && extension(request, 'chainlevel')) throw new Refusal(problems['saml-chain-unsigned']);
};

/** Found out now, the person is spared a login that cannot be answered. */
const canBeEncryptedTo: Check = ({ broker }, now) => void encryptionCertificateOf(broker, now);

const CHECKS: Check[] = [
  isVersionTwo,
  isFresh,
  allowsInteraction,
  wantsPostedResponse,
  namesNoSubject,
  confirmHolder,
  comparesExactly,
  isSignedIfChained,
  canBeEncryptedTo,
];

/** Whatever this refuses returns to the broker as a signed response. */
export function checkRequest(trusted: TrustedRequest, config: Config, now: Date): Admission {
  for (const check of CHECKS) check(trusted, now);
  const hasLastingId = getsPersistentId(trusted);
  const { broker, request } = trusted;
  const context = child(request, NS.protocol, 'RequestedAuthnContext');
  const wish = {
    returnUrl: trusted.consumerUrl,
    // A declaration is never one of our levels, but it keeps the broker's default level from standing in for it.
    levels: ['AuthnContextClassRef', 'AuthnContextDeclRef']
      .flatMap((name) => children(context, NS.assertion, name))
      .flatMap((reference) => textOf(reference) ?? []),
    ...wantedAttributes(trusted),
    forcesLogin: flag(request, 'ForceAuthn'),
    locales: extension(request, 'lg'),
    serviceName: extension(request, 'spname'),
    serviceType: extension(request, 'sptype'),
    idpId: extension(request, 'idpid'),
    chainLevel: extension(request, 'chainlevel'),
  };
  const clientId = clientIdOf(request);
  return {
    request: { ...admit(wish, broker, config), ...(hasLastingId && { hasLastingId }) },
    ...(clientId && { detail: { clientId } }),
    once: singleUse(trusted),
  };
}
