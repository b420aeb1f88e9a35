/** The demo's two registrations in test mode. Each is added at its first use. */
export const DEMO_BROKER = { id: 'ftn-idp-demo', name: 'Demo Broker' };
export const DEMO_SAML_BROKER = { id: 'ftn-idp-demo-saml', name: 'Demo Broker (SAML)', entityId: 'urn:ftn-idp:demo' };

export const DEMO_SERVICE_NAME = 'Esimerkkikauppa';

/** In the keys folder of FTN_HOME. */
export const DEMO_KEY_FILE = 'demo-broker.json';
