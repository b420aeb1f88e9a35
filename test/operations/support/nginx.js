import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { findProgram } from '../../support/programs.js';
import { eventually } from '../../support/site.js';

/**
 * Runs deploy/nginx.conf on the site's port. Only addresses and paths are changed, and the shortest timeout, which a
 * busy machine could miss.
 * `mtls` adds deploy/nginx-mtls.conf, as `{ port, instancePort }`.
 */
export async function startNginx(site, [firstPort, secondPort], mtls) {
  const accessLog = site.file('access.log', '');
  const replacements = {
    'idp1:3000': `127.0.0.1:${firstPort}`,
    'idp2:3000': `127.0.0.1:${secondPort}`,
    'listen 443': `listen 127.0.0.1:${site.port}`,
    '/run/secrets/tls-certificate': site.tls.FTN_TLS_CERT_FILE,
    '/run/secrets/tls-key': site.tls.FTN_TLS_KEY_FILE,
    '/dev/stdout': accessLog,
    'proxy_read_timeout 2s': 'proxy_read_timeout 6s',
    ...(mtls && {
      'idp1:3001': `127.0.0.1:${mtls.instancePort}`,
      'idp2:3001': `127.0.0.1:${mtls.instancePort}`,
      'listen 8443': `listen 127.0.0.1:${mtls.port}`,
    }),
  };
  const read = (name) => readFileSync(new URL(`../../../deploy/${name}`, import.meta.url), 'utf8');
  let shipped = read('nginx.conf') + (mtls ? read('nginx-mtls.conf') : '');
  for (const [text, replacement] of Object.entries(replacements)) {
    expect(shipped).toContain(text);
    shipped = shipped.replaceAll(text, replacement);
  }
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const file = site.file(
    'nginx.conf',
    `daemon off; master_process off; pid nginx.pid; events {} http { access_log off; ${folders.join(' ')}\n${shipped} }`,
  );

  const child = spawn(findProgram('nginx'), ['-p', site.home, '-c', file, '-e', 'stderr']);
  const closed = once(child, 'close');
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  const stop = () => (child.kill(), closed);
  await eventually(() => site.fetch(`${site.issuer}/jwks`)).catch(async (cause) => {
    await stop();
    throw new Error(`nginx did not start: ${errors}`, { cause });
  });
  return { stop, logs: () => errors + readFileSync(accessLog, 'utf8') };
}
