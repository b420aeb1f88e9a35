/** The public paths under the issuer that belong to no door. Brokers store them, so they never change. */
export const PATHS = {
  errors: '/errors',
  login: '/login',
  logoutPage: '/logged-out',
  notice: '/maintenance.txt',
  demo: '/demo',
} as const;
