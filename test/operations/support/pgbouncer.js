import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from '../../support/programs.js';
import { eventually, freePort, query, scratchFolder } from '../../support/site.js';

/** Debian's PgBouncer in front of one database, which it offers in each pool mode under that mode's name. */
export async function startPgBouncer(databaseUrl) {
  const { hostname, port: target, pathname, username, password } = new URL(databaseUrl);
  const [folder, port] = [scratchFolder(), await freePort()];
  const database = `host=${hostname} port=${target} dbname=${pathname.slice(1)}`;
  const lines = [
    '[databases]',
    ...['session', 'transaction', 'statement'].map((mode) => `${mode} = ${database} pool_mode=${mode}`),
    ...['[pgbouncer]', 'listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir ='],
    ...['auth_type = scram-sha-256', 'auth_file = users.txt'],
    // It refuses to run as root.
    ...(process.getuid() === 0 ? ['user = nobody'] : []),
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), `${lines.join('\n')}\n`);
  writeFileSync(join(folder, 'users.txt'), `"${username}" "${password}"\n`);
  const child = spawn(findProgram('pgbouncer'), ['pgbouncer.ini'], { cwd: folder, stdio: 'ignore' });
  const exited = once(child, 'exit');
  const urlFor = (mode) => `postgres://${username}:${password}@127.0.0.1:${port}/${mode}`;
  const stop = () => (child.kill('SIGQUIT'), exited);
  await eventually(() => query(urlFor('session'), 'SELECT 1')).catch((error) =>
    stop().then(() => Promise.reject(error)),
  );
  return { urlFor, stop };
}
