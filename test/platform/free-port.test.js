import { once } from 'node:events';
import { createServer } from 'node:net';
import { freeDatabasePort, freePort } from '../../dist/server/platform/free-port.js';
import { runProgram } from '../support/site.js';

const MODULE = new URL('../../dist/server/platform/free-port.js', import.meta.url).href;
const FIRST_PORT_OF_THE_KERNEL = 32768;
// Without claims, two sets of this size would share about ten ports.
const COUNT = 300;

test('no port is handed out twice, to another process either, or can be given away by the kernel', async () => {
  const ours = await Promise.all(Array.from({ length: COUNT }, () => freePort()));
  const script = `const { freePort } = await import('${MODULE}');
    console.log(JSON.stringify(await Promise.all(Array.from({ length: ${COUNT} }, () => freePort()))));`;
  const theirs = JSON.parse((await runProgram(process.execPath, ['--input-type=module', '-e', script])).stdout);
  expect(new Set([...ours, ...theirs]).size).toBe(2 * COUNT);
  expect(Math.max(...ours, ...theirs)).toBeLessThan(FIRST_PORT_OF_THE_KERNEL);
});

test('a database keeps its last port, unless something listens there', async () => {
  const last = await freeDatabasePort();
  expect(await freeDatabasePort(last)).toBe(last);
  const squatter = createServer().listen(last, '127.0.0.1');
  await once(squatter, 'listening');
  expect(await freeDatabasePort(last)).not.toBe(last);
  squatter.close();
});
