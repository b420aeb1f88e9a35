export const OIDC_PATHS = {
  discovery: '/.well-known/openid-configuration',
  entityStatement: '/.well-known/openid-federation',
  authorization: '/authorize',
  token: '/token',
  userinfo: '/userinfo',
  introspection: '/introspect',
  logout: '/logout',
  jwks: '/jwks',
  signedJwks: '/signed-jwks',
} as const;
