import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readOperatorFile } from '../../dist/server/platform/files.js';

const folder = mkdtempSync(join(tmpdir(), 'ftn-files-'));

afterAll(() => rmSync(folder, { recursive: true }));

function sparseFile(size) {
  const path = join(folder, String(size));
  writeFileSync(path, '');
  truncateSync(path, size);
  return path;
}

test('a file is read up to its limit, and no further', async () => {
  expect(await readOperatorFile(sparseFile(4096), 4096)).toHaveLength(4096);
  await expect(readOperatorFile(sparseFile(4097), 4096)).rejects.toThrow('larger than the limit of 4 KiB');
  await expect(readOperatorFile('/dev/zero', 4096)).rejects.toThrow('larger than the limit of 4 KiB');
});

test('a file past the limit is not read at all', async () => {
  const before = process.memoryUsage().arrayBuffers;
  await expect(readOperatorFile(sparseFile(257 * 2 ** 20), 256 * 2 ** 20)).rejects.toThrow('limit of 256 MiB');
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(32 * 2 ** 20);
});
