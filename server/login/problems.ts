import { defineProblems } from '../platform/errors.js';

/** The sender cannot be trusted with an answer, so these are shown as a page, or returned by the token endpoint. */
export const brokerProblems = defineProblems({
  'broker-unknown': {
    error: 'invalid_client',
    cause: 'No broker is registered with this client ID or entity ID.',
    remedy: 'Check the ID, letter case included. Operators register a broker with ftn-idp brokers add.',
  },
  'broker-suspended': {
    error: 'invalid_client',
    cause: 'The broker is suspended.',
    remedy: 'Contact the operator, who can lift the suspension with ftn-idp brokers resume.',
  },
  'broker-trust-expired': {
    error: 'invalid_client',
    cause: "The broker's keys have expired, or could not be refreshed for too long.",
    remedy:
      'Publish a valid entity statement and key set, or send new metadata. ftn-idp brokers show gives the reason, and brokers update takes a new --fingerprint, --entity-statement or --saml-metadata.',
  },
  'broker-changed': {
    error: 'invalid_client',
    cause: 'The broker was suspended, or its rights were changed, after this identification began.',
    remedy: 'Start a new identification.',
  },
  'return-address-unregistered': {
    error: 'invalid_request',
    cause: 'The redirect_uri, assertion consumer URL or return link is not registered for this broker.',
    remedy:
      'Send a registered address exactly: scheme, host, port, path and query are compared as text. Operators list the addresses with --redirect-uri, or pin new metadata with --saml-metadata. A link must have the origin of a --return-prefix, and lie under its path.',
  },
});

/** What the request asks for, in every protocol. These return to the broker. */
export const admissionProblems = defineProblems({
  'level-missing': {
    error: 'invalid_request',
    cause: 'The request names no level of assurance in acr_values or RequestedAuthnContext.',
    remedy:
      'Ask for a level from acr_values_supported in discovery, or have the broker registered with --default-acr. Beside a request object, acr_values counts only with --allow-unsigned-requests.',
  },
  'level-not-offered': {
    error: 'invalid_request',
    cause: 'None of the levels of assurance in acr_values or RequestedAuthnContext is offered to this broker.',
    remedy: 'Production offers loa2. Test mode offers loatest2 and loatest3, and a real level only with --grant-level.',
  },
  'level-high-unavailable': {
    error: 'invalid_request',
    cause: 'Level high (loa3) cannot be met: production identifies at level substantial only.',
    remedy: 'Ask for http://ftn.ficora.fi/2017/loa2, alone or as a later choice.',
  },
  'service-name-invalid': {
    error: 'invalid_request',
    cause: 'The service name (ftn_spname) is longer than 200 characters or holds control characters.',
    remedy: 'Send a short name on one line that the person recognises.',
  },
  'service-type-invalid': {
    error: 'invalid_request',
    cause: 'The service type (ftn_sptype) is neither public nor private.',
    remedy: 'Send public or private, in lower case.',
  },
  'service-required': {
    error: 'invalid_request',
    cause: 'This broker must send both ftn_spname and ftn_sptype.',
    remedy: "Send the service's name and type, or have the broker updated with --no-require-spname.",
  },
  'idp-id-invalid': {
    error: 'invalid_request',
    cause: 'The provider identifier (ftn_idp_id) is malformed.',
    remedy: 'Send fi-xyz or fi-xyz-abc, each part being 1 to 20 characters of a-z and 0-9.',
  },
  'idp-id-other': {
    error: 'invalid_request',
    cause: 'The provider identifier (ftn_idp_id) names another identity provider.',
    remedy: "Leave it out, or send this provider's identifier.",
  },
  'chain-not-allowed': {
    error: 'unauthorized_client',
    cause: 'The request has a chain level (ftn_chain_level), but the purpose of this broker is not strong chaining.',
    remedy: 'Leave the chain level out, or use a broker registered with --purpose strong-chaining.',
  },
  'chain-level-invalid': {
    error: 'invalid_request',
    cause: 'The chain level (ftn_chain_level) is not one Finnish level that is offered to this broker.',
    remedy:
      'Send one URI that begins with http://ftn.ficora.fi/. In test mode, use loatest2 or loatest3, or a level from --grant-level.',
  },
  'chain-level-too-high': {
    error: 'invalid_request',
    cause: 'The chain level (ftn_chain_level) is higher than every requested level of assurance.',
    remedy: 'Ask for a level of assurance that is at least the chain level. A test level cannot back a real one.',
  },
  'chain-needs-login': {
    error: 'invalid_request',
    cause: 'A request with a chain level (ftn_chain_level) must have prompt=login, or ForceAuthn in SAML.',
    remedy: 'Add prompt=login to the request object, or set ForceAuthn to true.',
  },
  'identifier-not-allowed': {
    error: 'invalid_scope',
    cause:
      'This broker may receive none of the person identifiers that it asked for, or not the one whose value it named.',
    remedy:
      'Ask for the agreed identifier. ftn-idp brokers show lists the allowed attributes, and --allow-attribute sets them.',
  },
  'attribute-not-allowed': {
    error: 'invalid_scope',
    cause: 'The one attribute that the broker is to receive is not allowed to it, or is no longer defined.',
    remedy: 'See ftn-idp attributes list, and allow the attribute to the broker with --allow-attribute.',
  },
  'company-without-person': {
    error: 'invalid_scope',
    cause: 'Legal person attributes were asked for without the required attributes of the natural person.',
    remedy:
      'Add the scope ftn_hetu, ftn_satu or ftn_personidentifier. The broker must also be allowed it, with --allow-attribute.',
  },
  'company-incomplete': {
    error: 'invalid_scope',
    cause: 'Legal person attributes need LegalName and an identifier of the company to be asked for and allowed too.',
    remedy:
      'Add urn:oid:2.5.4.10 (LegalName), and urn:oid:1.2.246.575.1.7 (VATRegistration) or LegalPersonIdentifier. The broker must also be allowed them, with --allow-attribute.',
  },
});

/** How a login can end without an identification. These return to the broker. */
export const outcomeProblems = defineProblems({
  cancelled: {
    error: 'access_denied',
    cause: 'The person cancelled the identification.',
    remedy: 'Let the person choose again how to identify.',
  },
  'login-expired': {
    error: 'access_denied',
    cause: 'The identification was not completed within 10 minutes.',
    remedy: 'Start a new identification.',
  },
  'login-finished': {
    error: 'access_denied',
    cause: 'This identification has already been completed.',
    remedy: 'The person came back to a login that they had approved. If its answer never reached you, start anew.',
  },
  'cookies-blocked': {
    error: 'access_denied',
    cause: "The browser did not send the login's cookie.",
    remedy:
      'Allow cookies, finish in the browser that began, and send the request to the host that the issuer names. An HTTP client needs a cookie jar.',
  },
  'level-not-met': {
    error: 'access_denied',
    cause: "The person's means of identification meets none of the requested levels of assurance.",
    remedy: 'Add a lower level as a later choice, if the service accepts it.',
  },
  'person-other': {
    error: 'access_denied',
    cause: 'The person who logged in is not the one that the request is about.',
    remedy: 'Let the right person log in. To identify anyone, send no id_token_hint and no value for an identifier.',
  },
  'identifier-unavailable': {
    error: 'access_denied',
    cause: 'The person has none of the identifiers that were asked for.',
    remedy:
      'Ask for several of ftn_hetu, ftn_satu and ftn_personidentifier to receive whichever the person has. The broker must be allowed each, with --allow-attribute. In SAML, --default-scope chooses the identifier.',
  },
  'attribute-unavailable': {
    error: 'access_denied',
    cause: 'The person has no value for the one attribute that was asked for.',
    remedy: "Import the person's value. ftn-idp users show lists those that the person has.",
  },
  'user-disabled': {
    error: 'access_denied',
    cause: 'The user was locked or removed, or their factors, identifiers or level changed, during the identification.',
    remedy: 'Start a new identification. A person who cannot log in should contact the bank.',
  },
});

/** Shown to the person alone. */
export const pageProblems = defineProblems({
  'login-unknown': {
    error: 'invalid_request',
    status: 404,
    cause: 'There is no identification at this address, or it ended more than an hour ago.',
    remedy: 'Start again from the service.',
  },
  'form-forged': {
    error: 'invalid_request',
    status: 403,
    cause: 'The form lacks the hidden fields of this login page.',
    remedy: "Send back each form's hidden fields unchanged.",
  },
  'action-unknown': {
    error: 'invalid_request',
    cause: 'The form names no known button.',
    remedy: "Send the action of one of the page's buttons, such as continue or cancel.",
  },
  'too-many-failures': {
    error: 'temporarily_unavailable',
    status: 429,
    cause: 'Too many logins from this network address have failed.',
    remedy: 'Try again after the time in the Retry-After header.',
  },
});
