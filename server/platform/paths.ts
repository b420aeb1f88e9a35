/** The public paths under the issuer. Brokers store them, so they never change. */
export const PATHS = {
  discovery: '/.well-known/openid-configuration',
  entityStatement: '/.well-known/openid-federation',
  authorization: '/authorize',
  token: '/token',
  userinfo: '/userinfo',
  jwks: '/jwks',
  signedJwks: '/signed-jwks',
  samlMetadata: '/saml/metadata',
  samlSso: '/saml/sso',
  errors: '/errors',
  login: '/login',
  notice: '/maintenance.txt',
  demo: '/demo',
} as const;
