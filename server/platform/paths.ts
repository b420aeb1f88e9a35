/** The public paths under the issuer that belong to no door. Brokers store them, so they never change. */
export const PATHS = {
  errors: '/errors',
  login: '/login',
  activation: '/activate',
  logoutPage: '/logged-out',
  notice: '/maintenance.txt',
  demo: '/demo',
} as const;
