// RSA keys are slow to make, so a run makes a stock once. No test file gets one key twice.
import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generatePrivateKey } from '../../dist/server/platform/key-objects.js';

const STOCK_SIZE = 12;
const stockFile = () => join(process.env.TEST_FOLDER, 'key-stock.json');
const makePem = async () => (await generatePrivateKey('RSA', 2048)).export({ type: 'pkcs8', format: 'pem' });

export async function fillKeyStock() {
  writeFileSync(stockFile(), JSON.stringify(await Promise.all(Array.from({ length: STOCK_SIZE }, makePem))));
}

/** By way of text, because Node.js 20 can deadlock when it exports a key object that came straight from the generator. */
export function generateKey(type, options) {
  const privateKeyEncoding = { type: 'pkcs8', format: 'pem' };
  return createPrivateKey(generateKeyPairSync(type, { ...options, privateKeyEncoding }).privateKey);
}

let unused;

/** A private key of 2048 bits. */
export async function takeRsaKey() {
  unused ??= JSON.parse(readFileSync(stockFile(), 'utf8'));
  return createPrivateKey(unused.pop() ?? (await makePem()));
}
