import type { Instance } from './instance.cjs';
import type { User, UserOptions } from './types.cjs';

/** The first of the test identities. The others have the same password and code. */
export const DEFAULT_USER = { username: '12345678', password: '123456', code: '1234' };

export async function addUser(instance: Instance, options: UserOptions & { username: string }): Promise<User> {
  const { username } = options;
  const password =
    options.password ?? ((options.password_hash ?? options.passwordHash) ? undefined : DEFAULT_USER.password);
  const code = options.code ?? ((options.totp_secret ?? options.totpSecret) ? undefined : DEFAULT_USER.code);
  const command = ['users', 'import', await instance.asFile(JSON.stringify([{ ...options, password, code }]))];

  // An import would pass over an unknown member, and change a user who exists.
  const trial = await instance.run<{ added: number; ignoredColumns: string[] }>([...command, '--dry-run']);
  const [stranger] = trial.ignoredColumns;
  if (stranger !== undefined) {
    throw new TypeError(`addUser has an unknown option "${stranger}". It takes the members of a JSON import.`);
  }
  if (trial.added === 0) throw new Error(`The user ${username} exists already. Choose another username.`);
  await instance.run(command);
  return { username, password, code };
}
