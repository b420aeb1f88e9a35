/** The public paths under the issuer that belong to no door. Brokers store them, so they never change. */
export const PATHS = {
  errors: '/errors',
  login: '/login',
  activation: '/activate',
  logoutPage: '/logged-out',
  notice: '/maintenance.txt',
  demo: '/demo',
} as const;

/** Our keys for the provider of the bank's app, and test mode's simulated provider with its phone. */
export const APP_PATHS = { jwks: '/app/jwks', bank: '/bank', phone: '/bank/phone' } as const;
