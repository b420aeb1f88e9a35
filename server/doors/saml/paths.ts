export const SAML_PATHS = {
  metadata: '/saml/metadata',
  singleSignOn: '/saml/sso',
  singleLogout: '/saml/slo',
} as const;
