import * as fast from '@node-rs/argon2';
import argon2 from 'argon2';
import { createHashQueue, hashConcurrency } from '../../dist/server/means/password/hash-queue.js';
import { decoyHash, hashPassword, loadVerifier, noPasswordHash, parseHash } from '../../dist/server/users/passwords.js';

const COST = { memoryKiB: 19_456, iterations: 2 };

describe('the optional library and the fallback', () => {
  let verifiers;
  const verdicts = (hash, password) => Promise.all(verifiers.map((verify) => verify(hash, password)));

  beforeAll(async () => {
    verifiers = [await loadVerifier(async () => fast), await loadVerifier(() => Promise.reject(new Error('absent')))];
  });

  test.each(['123456', 'Äyrämö ŋ 🔑', ' spaces '])('agree on our hash of "%s"', async (password) => {
    const hash = await hashPassword(password, COST);
    expect(hash).toMatch(/^\$argon2id\$v=19\$m=19456,t=2,p=1\$/);
    expect(await verdicts(hash, password.normalize('NFD'))).toEqual([true, true]);
    for (const wrong of ['', `${password}\0`, '\ud800']) expect(await verdicts(hash, wrong)).toEqual([false, false]);
  });

  test.each([
    { type: argon2.argon2i },
    { type: argon2.argon2d },
    { version: 16 },
    { parallelism: 16, hashLength: 64, salt: Buffer.alloc(48) },
    { parallelism: 1, hashLength: 16, salt: Buffer.alloc(8) },
  ])('agree on imported hash %#, whatever the order of its parameters', async (options) => {
    const made = await argon2.hash('secret', { memoryCost: 256, ...options });
    const hash = parseHash(made.replace(/(t=\d+),(p=\d+)/, '$2,$1'));
    expect(await verdicts(hash, 'secret')).toEqual([true, true]);
    expect(await verdicts(hash, 'Secret')).toEqual([false, false]);
  });

  test("read the stand-in for no password, as schema 007's program must, and match nothing to it", async () => {
    for (const password of ['', 'has no password']) {
      expect(await verdicts(noPasswordHash(COST), password)).toEqual([false, false]);
    }
  });

  test('accept a password in any form against an imported hash of its decomposed form', async () => {
    const hash = await argon2.hash('Äyrämö'.normalize('NFD'), { memoryCost: 256 });
    for (const form of ['NFC', 'NFD']) expect(await verdicts(hash, 'Äyrämö'.normalize(form))).toEqual([true, true]);
    expect(await verdicts(hash, 'Ayramo')).toEqual([false, false]);
  });

  test('do work that depends on the typed password alone', async () => {
    async function hashesFor(password, verdict) {
      let count = 0;
      const verify = await loadVerifier(async () => ({ verify: async () => ++count && verdict }));
      await verify('hash', password);
      return count;
    }
    expect([await hashesFor('ä', true), await hashesFor('ä', false), await hashesFor('a', false)]).toEqual([2, 2, 1]);
  });

  test('can both verify the decoy, which has the cost of a real hash', async () => {
    const decoy = decoyHash(COST);
    expect(fast.parseOptions(decoy)).toEqual(fast.parseOptions(await hashPassword('x', COST)));
    expect(await verdicts(decoy, '')).toEqual([false, false]);
  });
});

test.each([
  ['m=4194304,t=2,p=1', 'too costly'],
  ['m=19456,t=1000,p=1', 'too costly'],
  ['m=19456,t=2,p=255', 'too costly'],
  ['m=19456,t=0,p=1', 'not an argon2 hash'],
  ['m=19456,m=2,p=1', 'not an argon2 hash'],
])('a ready hash with %s is refused', (parameters, cause) => {
  expect(() => parseHash(decoyHash(COST).replace('m=19456,t=2,p=1', parameters))).toThrow(cause);
});

describe('the hash queue', () => {
  test('leaves a thread for signing, and uses no more than the cores', () => {
    expect([hashConcurrency(4, 16), hashConcurrency(4, 2), hashConcurrency(1, 8)]).toEqual([3, 1, 1]);
  });

  test('runs in order, refuses past its limit, and outlives a failure', async () => {
    const queue = createHashQueue(2, 1);
    const order = [];
    let fail;
    const first = queue.run(() => new Promise((_, reject) => (fail = reject)));
    const waiting = [1, 2].map((number) => queue.run(async () => order.push(number)));
    await expect(queue.run(async () => order.push(3))).rejects.toMatchObject({ problem: { id: 'overloaded' } });
    expect(queue.use()).toEqual({ running: 1, waiting: 2 });

    fail(new Error('broken'));
    await expect(first).rejects.toThrow('broken');
    await Promise.all(waiting);
    expect(order).toEqual([1, 2]);
    expect(queue.use()).toEqual({ running: 0, waiting: 0 });
  });
});
