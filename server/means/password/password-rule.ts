import { InvalidValue } from '../../ftn/identifier.js';
import { parsePassword } from '../../users/passwords.js';
import type { User } from '../../users/user.js';

/** What a guesser tries first. */
const COMMON = /salasana|l[öo]senord|passw[o0]rd|qwerty(uiop)?|asdfgh(jkl)?|0?12345?6?7?8?9?0?|abcde?f?g?h?/g;

const MIN_OWN_CHARACTERS = 4;

/** Little is left once the common words and the person's own details are taken out. */
function isGuessable(password: string, known: string[]): boolean {
  const words = known.flatMap((text) => text.toLowerCase().split(' ')).filter((word) => word.length > 2);
  const longestFirst = words.sort((one, other) => other.length - one.length);
  const rest = longestFirst.reduce((text, word) => text.replaceAll(word, ''), password.normalize().toLowerCase());
  return new Set(rest.replace(COMMON, '')).size < MIN_OWN_CHARACTERS;
}

/** Why a person may not choose this password. The rule is production's in both modes, and asks for no kinds of character. */
export function faultOfPassword(
  password: string,
  { username, person }: Pick<User, 'username' | 'person'>,
  bankName: string,
): 'password-form' | 'password-guessable' | undefined {
  try {
    parsePassword(password, 'production');
  } catch (error) {
    if (error instanceof InvalidValue) return 'password-form';
    throw error;
  }
  const known = [username, bankName, person.FirstNames, person.FamilyName, person.HETU ?? ''];
  return isGuessable(password, known) ? 'password-guessable' : undefined;
}
