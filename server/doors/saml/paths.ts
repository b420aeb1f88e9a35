export const SAML_PATHS = {
  metadata: '/saml/metadata',
  singleSignOn: '/saml/sso',
  holderOfKey: '/saml/holder-of-key',
  singleLogout: '/saml/slo',
} as const;
