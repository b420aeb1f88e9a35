import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const RELEASE = '13f9e5e';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** Under node_modules, so that the release finds today's packages. */
const CACHE = join(ROOT, 'node_modules', '.cache');
const SOURCES = ['package.json', 'tsconfig.json', 'bin', 'server', 'migrations', 'seeds', 'views'];
const TRANSPILE_ONLY = ['--noCheck', '--noResolve', '--declaration', 'false'];

/** Like `describe`. A shallow clone or a source archive lacks the release: a note, and in CI a failure. */
export function describeWithRelease(title, body) {
  if (spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: ROOT }).status === 0)
    return describe(title, body);
  const lack = `git's history lacks the release ${RELEASE}. Clone in full, or run: git fetch --unshallow`;
  if (process.env.CI === 'true') {
    return test(title, () => {
      throw new Error(`CI must run these tests, but ${lack}`);
    });
  }
  process.stderr.write(`Skipped "${title}": ${lack}\n`);
  return describe.skip(title, body);
}

/** Builds the release from git's history, once, and returns the path of its program. */
export function buildRelease() {
  const folder = join(CACHE, `ftn-idp-${RELEASE}`);
  if (!existsSync(folder)) {
    mkdirSync(CACHE, { recursive: true });
    const unfinished = mkdtempSync(`${folder}-`);
    const archive = execFileSync('git', ['archive', RELEASE, ...SOURCES], { cwd: ROOT, maxBuffer: 2 ** 26 });
    execFileSync('tar', ['-x', '-C', unfinished], { input: archive });
    const tsc = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
    execFileSync(process.execPath, [tsc, '--project', unfinished, ...TRANSPILE_ONLY]);
    renameSync(unfinished, folder);
  }
  return join(folder, 'bin', 'ftn-idp.js');
}
