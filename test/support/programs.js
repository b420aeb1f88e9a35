import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The full path of a program on PATH or in the system's sbin, or the path itself when it exists. */
export function findProgram(name) {
  if (name.startsWith('/')) return existsSync(name) ? name : undefined;
  return [...process.env.PATH.split(delimiter), '/usr/sbin'].map((folder) => join(folder, name)).find(existsSync);
}

/**
 * Like `describe`, for tests that need programs or files from the system, named as for `findProgram`. When one is
 * missing the tests are skipped with a note; in CI that is a failure.
 */
export function describeWith(needed, title, body) {
  const missing = needed.filter((name) => !findProgram(name)).join(', ');
  if (!missing) return describe(title, body);
  if (process.env.CI === 'true') {
    return test(title, () => {
      throw new Error(`CI must run these tests, but ${missing} is not installed.`);
    });
  }
  process.stderr.write(`Skipped "${title}": ${missing} is not installed.\n`);
  return describe.skip(title, body);
}
