import pg from 'pg';
import { codeOf, messageOf, OperatorError } from '../errors.js';

export const ENCODING_ADVICE =
  'Percent-encode the password in DATABASE_URL: / is %2F, ? is %3F, # is %23, @ is %40 and % is %25.';

/** A raw `/`, `?` or `#` ends the address early, and pieces of the password would pass for the host and database. */
function isCutShort(url: string): boolean {
  const [, address = '', path = '', query = '', fragment = ''] = /\/\/([^/?#]*)([^?#]*)([^#]*)(.*)/s.exec(url) ?? [];
  const parameters = query.slice(1).split('&');
  const isInValue = (parameter: string): boolean => path !== '' && /^\w+=/.test(parameter);
  // A database's name may hold an @, but no port or path comes after that one.
  const pathPastHost = /@.*[/:]/s.test(path) ? path : '';
  const strays = [pathPastHost, fragment, ...parameters.filter((parameter) => !isInValue(parameter))];
  return address.includes(':') && strays.some((part) => part.includes('@'));
}

/** Where the URL leads as pg reads it, without the credentials. Throws for a URL that is not usable. */
export function placeOf(url: string): string {
  const malformed = new OperatorError(
    `DATABASE_URL does not read as postgres://USER:PASSWORD@HOST:PORT/DATABASE. ${ENCODING_ADVICE}`,
  );
  if (isCutShort(url)) throw malformed;
  try {
    const { host, port, database } = new pg.Client({ connectionString: url });
    return `${host}:${port}/${database}`;
  } catch (error) {
    if (error instanceof URIError || error instanceof TypeError || codeOf(error) === 'ERR_INVALID_URL') throw malformed;
    throw new OperatorError(`A parameter of DATABASE_URL is not usable (${messageOf(error)}). Correct it.`);
  }
}
