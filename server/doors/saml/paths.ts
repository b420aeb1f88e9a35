export const SAML_PATHS = {
  metadata: '/saml/metadata',
  singleSignOn: '/saml/sso',
} as const;
