import { TERO } from '../support/person.js';

export const user = (username) => ({ ...TERO, username });

/** Imports one user, whose further columns are `{ heading: cell }`. Gives what the command gave. */
export function importUser(site, username, columns) {
  const lines = [
    ['username,password,code,hetu,family_name,first_names', ...Object.keys(columns)],
    [username, '123456,1234,070770-905D,Väinö,Väärä', ...Object.values(columns)],
  ];
  return site.run(['users', 'import', site.file('users.csv', lines.map((cells) => cells.join(',')).join('\n'))]);
}

/** What a command that must fail says. */
export async function refusalOf(running) {
  const { status, stderr } = await running;
  expect(status).toBe(1);
  return stderr;
}
