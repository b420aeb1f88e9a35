// The checks that need no database.
import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { DAY, later } from '../../platform/clock.js';
import { EXAMPLE_BANK_NAME, isLoopbackHost, type Config } from '../../platform/config.js';
import { messageOf } from '../../platform/errors.js';
import { readOperatorFile } from '../../platform/files.js';
import { formatTime } from '../output.js';
import { diagnose, type Diagnosis } from './diagnosis.js';

/** What a server takes of a logo, a certificate or a key. */
const MAX_FILE_BYTES = 256 * 1024;

export async function checkConfiguration(config: Config): Promise<Diagnosis[]> {
  const production = config.mode === 'production';
  const isPlain = production && !config.tls && config.trustedProxies.length === 0;
  if (config.bank.logoFile) await readOperatorFile(config.bank.logoFile, MAX_FILE_BYTES);
  return diagnose(
    [
      [
        isPlain,
        // A server starts on loopback all the same, and nowhere else.
        isLoopbackHost(config.host) ? 'warning' : 'error',
        'Nothing provides TLS. Set FTN_TLS_CERT_FILE and FTN_TLS_KEY_FILE, or name the proxy in FTN_TRUSTED_PROXIES.',
      ],
      [
        isPlain && config.admin && !isLoopbackHost(config.admin.host),
        'error',
        'The admin API would serve plain HTTP beyond this machine. Provide TLS, or set FTN_ADMIN_HOST to 127.0.0.1.',
      ],
      [
        production && config.bank.name === EXAMPLE_BANK_NAME,
        'warning',
        `Customers see the example name ${EXAMPLE_BANK_NAME}. Set FTN_BANK_NAME.`,
      ],
      [
        production && config.failedLoginLimit === 0,
        'warning',
        'Failed logins are not limited by address. Unset FTN_FAILED_LOGIN_LIMIT, unless the proxy limits them.',
      ],
    ],
    `${production ? 'Production' : 'Test'} mode, with the issuer ${config.issuer}.`,
  );
}

export async function checkCertificate(tls: NonNullable<Config['tls']>, now: Date): Promise<Diagnosis[]> {
  const [cert, key] = [
    await readOperatorFile(tls.certFile, MAX_FILE_BYTES),
    await readOperatorFile(tls.keyFile, MAX_FILE_BYTES),
  ];
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    const message = `TLS cannot use the files (${messageOf(error)}). Give a PEM certificate and the key that belongs to it.`;
    return [{ status: 'error', message }];
  }
  const expiry = new Date(new X509Certificate(cert).validTo);
  const valid = `The certificate is valid until ${formatTime(expiry)}.`;
  return diagnose(
    [
      [
        expiry < later(now, 14 * DAY),
        expiry < now ? 'error' : 'warning',
        `${valid} Renew it, and restart the servers or send them SIGHUP.`,
      ],
    ],
    valid,
  );
}
