import { defineProblems } from '../../platform/errors.js';

/** The sender is not yet known, or the message was not meant for us: these are shown as a page and get no response. */
const untrusted = defineProblems({
  'saml-request-missing': {
    error: 'Requester',
    cause: 'The request has no SAMLRequest parameter.',
    remedy:
      'Send a request with the HTTP-POST or HTTP-Redirect binding. The provider never starts a login or a logout.',
  },
  'saml-encoding-invalid': {
    error: 'Requester',
    cause: 'The SAMLRequest parameter cannot be decoded.',
    remedy: 'For POST, encode the XML in base64. For Redirect, apply raw DEFLATE, then base64, then URL encoding.',
  },
  'saml-too-large': {
    error: 'Requester',
    cause: 'The XML is larger than 32 KiB.',
    remedy: 'Send only the elements that the profile describes. The limit applies after inflating.',
  },
  'saml-too-complex': {
    error: 'Requester',
    cause: 'The XML has too many nodes or levels.',
    remedy: 'Keep a request within 500 nodes, attributes included, and 20 levels of elements.',
  },
  'saml-dtd': {
    error: 'Requester',
    cause: 'The XML has a DTD or an entity declaration.',
    remedy: 'Remove the DOCTYPE and ENTITY declarations.',
  },
  'saml-xml-malformed': {
    error: 'Requester',
    cause: 'The XML is not well-formed.',
    remedy: 'Write it with an XML library, in UTF-8, and declare every namespace prefix.',
  },
  'saml-not-authn-request': {
    error: 'Requester',
    cause: 'The message is not a SAML 2.0 AuthnRequest.',
    remedy: 'Send an AuthnRequest as the root element. A LogoutRequest goes to the SingleLogoutService.',
  },
  'saml-not-logout-request': {
    error: 'Requester',
    cause: 'The message is not a SAML 2.0 LogoutRequest.',
    remedy: 'Send a LogoutRequest as the root element. An AuthnRequest goes to the SingleSignOnService.',
  },
  'saml-logout-address-missing': {
    error: 'Requester',
    cause: 'No logout address is stored for the broker, so the LogoutResponse has nowhere to go.',
    remedy:
      'List a SingleLogoutService with the HTTP-Redirect or HTTP-POST binding in the metadata. The operator then ' +
      'gives it to ftn-idp brokers update --saml-metadata, also the same file again if it was pinned under release 13f9e5e.',
  },
  'saml-element-repeated': {
    error: 'Requester',
    cause: 'An element that may appear once appears several times.',
    remedy: 'Send the element once.',
  },
  'saml-issuer-invalid': {
    error: 'Requester',
    cause: 'The request has no Issuer, or its Format is not entity.',
    remedy: "Send the entityID of the broker's metadata as the Issuer.",
  },
  'saml-unsigned': {
    error: 'Requester',
    cause: 'The message is not signed.',
    remedy:
      'For POST, put an enveloped Signature in the root element. For Redirect, add SigAlg and Signature. A broker ' +
      'registered with --allow-unsigned-requests need not sign an AuthnRequest. A LogoutRequest is always signed.',
  },
  'saml-algorithm-refused': {
    error: 'Requester',
    cause: 'The signature uses an algorithm that is not accepted.',
    remedy:
      'Use rsa-sha256, rsa-sha384 or rsa-sha512, and a digest of sha256, sha384 or sha512. Many libraries default ' +
      'to SHA-1 for one or both.',
  },
  'saml-signature-misplaced': {
    error: 'Requester',
    cause: 'The signature does not cover the whole message.',
    remedy:
      "Give it one Reference, to the root element's ID, with the enveloped-signature transform and then at most " +
      'one canonicalisation.',
  },
  'saml-signature-invalid': {
    error: 'Requester',
    cause: 'The signature does not verify with any pinned certificate.',
    remedy:
      'Sign with a key from the registered metadata, and change nothing afterwards. A certificate in KeyInfo is ' +
      'ignored. Operators pin new metadata with ftn-idp brokers update --saml-metadata.',
  },
  'saml-certificate-expired': {
    error: 'Requester',
    cause: "The broker's certificate has expired or is not yet valid.",
    remedy: 'Send the operator metadata with current certificates, for ftn-idp brokers update --saml-metadata.',
  },
  'saml-id-invalid': {
    error: 'Requester',
    cause: 'The request has no usable ID.',
    remedy: 'Send up to 256 letters, digits and characters of _.- such as an underscore and 40 random hex digits.',
  },
  'saml-destination-wrong': {
    error: 'Requester',
    cause: "The request's Destination is missing, or is not this endpoint.",
    remedy: "Send the Location of the SingleSignOnService or SingleLogoutService in the provider's metadata, exactly.",
  },
  'saml-consumer-url-missing': {
    error: 'Requester',
    cause: 'The request has no AssertionConsumerServiceURL.',
    remedy: "Send an HTTP-POST address from the broker's metadata. The profile does not allow an index in its place.",
  },
  'saml-relay-state-invalid': {
    error: 'Requester',
    cause: 'The RelayState is longer than 2048 bytes, or is not text that a form can return unchanged.',
    remedy: 'Send a short reference to state that the broker keeps, in UTF-8 and without control characters.',
  },
});

/** These return to the broker as a signed response. `error` is the status code, and after a slash its subcode. */
const answered = defineProblems({
  'saml-version-wrong': {
    error: 'VersionMismatch',
    cause: "The request's Version is not 2.0.",
    remedy: 'Send Version 2.0.',
  },
  'saml-value-invalid': {
    error: 'Requester/RequestUnsupported',
    cause: 'A value in the request is missing or malformed.',
    remedy: 'Send times as 2030-01-31T12:00:00Z, flags as true or false, and a clientid of up to 256 characters.',
  },
  'saml-request-stale': {
    error: 'Requester/RequestDenied',
    cause: "The request's IssueInstant is more than 10 minutes old, or in the future.",
    remedy: "Make a new request each time, with the time in UTC, and check the broker's clock.",
  },
  'saml-request-replayed': {
    error: 'Requester/RequestDenied',
    cause: 'A request with this ID has already been used.',
    remedy: 'Make a new request, with a new random ID, each time.',
  },
  'saml-logout-lapsed': {
    error: 'Requester/RequestDenied',
    cause: "The LogoutRequest's NotOnOrAfter has passed.",
    remedy: "Make a new request for each logout, and check the broker's clock.",
  },
  'saml-chain-unsigned': {
    error: 'Requester/RequestDenied',
    cause: 'A request with a chainlevel must be signed.',
    remedy: 'Sign the request: --allow-unsigned-requests does not cover chaining.',
  },
  'saml-binding-unsupported': {
    error: 'Requester/UnsupportedBinding',
    cause: "The request's ProtocolBinding is not HTTP-POST.",
    remedy: 'Leave it out, or ask for HTTP-POST: responses are always posted.',
  },
  'saml-name-id-policy': {
    error: 'Requester/InvalidNameIDPolicy',
    cause: 'The request has no NameIDPolicy with the transient format, or with another that this broker may have.',
    remedy:
      'Send a NameIDPolicy whose Format is urn:oasis:names:tc:SAML:2.0:nameid-format:transient. A broker ' +
      'registered with --name-id transient or --name-id persistent may leave the policy or its Format out. Only the ' +
      'latter may ask for the persistent format, and for no other SPNameQualifier than its own entityID.',
  },
  'saml-attribute-service-unknown': {
    error: 'Requester/RequestUnsupported',
    cause: "AttributeConsumingServiceIndex names no AttributeConsumingService in the broker's registered metadata.",
    remedy:
      'Send one of the expected indexes, or none for the default. Operators load new metadata with --saml-metadata.',
  },
  'saml-subject-unsupported': {
    error: 'Requester/RequestUnsupported',
    cause: 'The request names a Subject, or a person in an extension, which is not supported.',
    remedy:
      'Leave out Subject, PrincipalSelection and the values of requested attributes, and compare the attributes of the response with the person that you expect.',
  },
  'saml-comparison-inexact': {
    error: 'Requester/NoAuthnContext',
    cause: 'The Comparison of RequestedAuthnContext is not exact.',
    remedy: 'Use exact, and list every acceptable level in order of preference.',
  },
  'saml-passive': {
    error: 'Responder/NoPassive',
    cause: 'The request has IsPassive, but the person must log in every time.',
    remedy: 'Leave IsPassive out, or set it to false.',
  },
});

export const samlProblems = { ...untrusted, ...answered };
