import { pbkdf2 } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import { generatePrivateKey } from '../../dist/server/platform/key-objects.js';

test("the hashing of a database's password does not queue behind new keys", async () => {
  let made = 0;
  const keys = Array.from({ length: 10 }, () => generatePrivateKey('RSA', 2048).then(() => made++));
  await setImmediate();
  await promisify(pbkdf2)('password', 'salt', 1, 32, 'sha256');
  // At the back of the queue for four threads, it would start only after the seventh key.
  expect(made).toBeLessThan(7);
  await Promise.all(keys);
});
