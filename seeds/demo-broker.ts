export const DEMO_SERVICE_NAME = 'Esimerkkikauppa';

/** In the keys folder of FTN_HOME. */
export const DEMO_KEY_FILE = 'demo-broker.json';
