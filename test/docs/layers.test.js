import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { importFault } from '../../scripts/layers.js';

const SERVER = fileURLToPath(new URL('../../server', import.meta.url));

test.each([
  ['login/flow.ts', 'doors/index.js', 'not below'],
  ['login/flow.ts', 'means/index.js', 'not below'],
  ['users/users.ts', 'keys/keys.js', 'not below'],
  ['doors/saml/client/identification.ts', 'doors/oidc/paths.js', 'do not know each other'],
  ['doors/saml/open.ts', 'doors/index.js', 'do not know each other'],
  ['means/one/steps.ts', 'means/another/steps.js', 'do not know each other'],
  ['cli/keys/command.ts', 'doors/oidc/federation.js', 'through doors/index.ts'],
  ['doors/open.ts', 'doors/saml/index.js', 'through doors/index.ts'],
  ['sandbox/sandbox.ts', 'means/password/means.js', 'through means/index.ts'],
  ['new/file.ts', 'platform/clock.js', 'Give new a layer'],
])('the lint does not let %s import %s', (importer, imported, reason) => {
  expect(importFault(importer, imported)).toContain(reason);
});

/** The files that a file imports as it loads. Imports of types alone leave no trace. */
function importsOf(file) {
  const found = readFileSync(join(SERVER, file), 'utf8').matchAll(/^(?:import|export) (?!type )[^;(=]*?'(\.[^']+)';/gm);
  const files = [...found].map(([, specifier]) => join(dirname(file), specifier).replace(/js$/, 'ts'));
  return files.filter((imported) => !imported.startsWith('..'));
}

test('no file of the server is in a circle of imports', () => {
  const cleared = new Set();
  function circleFrom(file, path) {
    if (path.includes(file)) return [[...path.slice(path.indexOf(file)), file].join(' > ')];
    if (cleared.has(file)) return [];
    cleared.add(file);
    return importsOf(file).flatMap((imported) => circleFrom(imported, [...path, file]));
  }
  const files = readdirSync(SERVER, { recursive: true }).filter((file) => /\.c?ts$/.test(file));
  expect(importsOf('web.ts')).toContain('doors/index.ts');
  expect(files.flatMap((file) => circleFrom(file, []))).toEqual([]);
});
