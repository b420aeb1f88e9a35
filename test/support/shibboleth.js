// Debian's Shibboleth SP, as shibd and an Apache on loopback, with the settings that docs/saml.md gives.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram } from './programs.js';
import { eventually, freePort } from './site.js';

const MODULES = '/usr/lib/apache2/modules';

/** For `describeWith`. */
export const SHIBBOLETH = ['apache2', 'shibd', `${MODULES}/mod_shib.so`];

const LOGGER = `log4j.rootCategory=WARN, console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.layout=org.apache.log4j.BasicLayout
`;

function documentedSettings() {
  return /```xml\n(<SPConfig.*?)```/s.exec(readFileSync('docs/saml.md', 'utf8'))[1];
}

function apacheSettings(folder, address) {
  const modules = ['mpm_event', 'authn_core', 'authz_core'];
  return `
    ${modules.map((name) => `LoadModule ${name}_module ${MODULES}/mod_${name}.so`).join('\n')}
    LoadModule mod_shib ${MODULES}/mod_shib.so
    ServerRoot ${folder}
    DefaultRuntimeDir ${folder}
    PidFile apache.pid
    ErrorLog apache.log
    ServerName ${address}
    Listen ${address}
    ${process.getuid() === 0 ? 'User nobody\nGroup nogroup' : ''}
    ShibConfig ${folder}/shibboleth2.xml`;
}

/**
 * `signing` and `encryption` are `{ key, certificate }` as PEM, and `edit` may change the text of shibboleth2.xml.
 * Gives `{ origin, handlerUrl, log(), stop() }`. Its `Session` handler shows a login's attributes as JSON.
 */
export async function startShibboleth({ issuer, providerMetadata, signing, encryption, edit = (same) => same }) {
  // Not in the site's home: a socket's path is short, and Apache may run as another user.
  const folder = mkdtempSync(join(tmpdir(), 'shib-'));
  chmodSync(folder, 0o711);
  const address = `127.0.0.1:${await freePort()}`;
  const origin = `http://${address}`;
  const handlerUrl = `${origin}/Shibboleth.sso`;
  const socket = join(folder, 'shibd.sock');
  const session =
    '<Handler type="Session" Location="/Session" showAttributeValues="true" contentType="application/json"/>';
  const settings = documentedSettings()
    .replaceAll('http://localhost:3000', issuer)
    .replaceAll('http://localhost:8080', origin)
    .replaceAll('/etc/shibboleth/ftn', folder)
    .replace('<ApplicationDefaults', `<UnixListener address="${socket}"/>$&`)
    .replace('</Sessions>', `${session}$&`);
  const files = {
    'shibboleth2.xml': edit(settings),
    'apache.conf': apacheSettings(folder, address),
    'console.logger': LOGGER,
    'idp.xml': providerMetadata,
    'signing.key': signing.key,
    'signing.crt': signing.certificate,
    'encryption.key': encryption.key,
    'encryption.crt': encryption.certificate,
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);

  let log = '';
  const running = [];
  function launch(program, ...args) {
    const env = { PATH: process.env.PATH, SHIBSP_LOGGING: join(folder, 'console.logger') };
    const child = spawn(findProgram(program), args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (log += text));
    running.push({ child, exited: once(child, 'exit') });
  }

  async function stop() {
    // Each is a single process with nothing to save, and a polite stop takes seconds.
    for (const { child } of running) child.kill('SIGKILL');
    await Promise.all(running.map(({ exited }) => exited));
    rmSync(folder, { recursive: true });
  }

  launch('shibd', '-F', '-c', join(folder, 'shibboleth2.xml'));
  launch('apache2', '-X', '-f', join(folder, 'apache.conf'));
  try {
    await eventually(async () => {
      if (!existsSync(socket)) throw new Error('shibd does not listen.');
      const response = await fetch(`${handlerUrl}/Metadata`);
      if (!response.ok) throw new Error(await response.text());
    });
  } catch (error) {
    await stop();
    throw new Error(`Shibboleth did not start: ${log}`, { cause: error });
  }
  return { origin, handlerUrl, log: () => log, stop };
}
