import { InvalidValue } from '../../ftn/identifier.js';
import type { Kind } from './leftovers.js';

const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join('|'), 'u');

/** The bytes that continue a UTF-8 character, as Windows-1252 and Latin-1 show them. */
const TAIL = '[\\u0080-¿€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ\\uFFFD]';

/** An Ä that begins no UTF-8 character, though a tail follows: `Äšš`, `MÄKELÄ–AHO`, `KESÄ€1`. */
const REAL_A_UMLAUT = 'Ä(?=[ŠšŽž\\u00A0])|\\p{L}Ä(?=’)|[ÄÖ][A-Z]{0,9}Ä|[A-Z]{2}Ä(?=[€§£™®](?!\\p{L}))';

/** UTF-8 that was read as a code page. Pairs that real words have, such as Sámi `ášš`, `Äš` and `ÂŽ`, are left out. */
export const MISREAD_UTF8 = anyOf(
  new RegExp(`[ÃÌ]${TAIL}|Â[\\u00A0-¿]|[ÄÅ](?![´”\\u00AD])(?<!${REAL_A_UMLAUT})${TAIL}`, 'u'),
  new RegExp(`[ÆÇÈÊ](?![ŠšŽž’”\\u00A0\\u00AD])${TAIL}|([Î-ÑØÙ]${TAIL}){2}|([à-í]${TAIL}{2}){2}`, 'u'),
  new RegExp(`(â[€\\u0080]|á[¸-»])${TAIL}|â‚¬|ï»¿|ï¿½`, 'u'),
  // On a Mac, and in a DOS window.
  /√[§∂•ÑñÖ©º°]|[├┼─][^\s\u2500-\u257F]/u,
);

/** What ä, ö, å and their kin become between the code pages of Windows, DOS and the Mac: `MŠkinen`, `M„kinen`. */
export const MISREAD_CODE_PAGE = anyOf(
  /\p{Ll}[ŠŽŒŸÃ]|\p{Lu}[ŠŽŒŸÃ]+\p{Ll}|ŠŠ\p{Ll}|[BSr]jš|tršm/u,
  /\p{L}[„†‡‰ˆ‚]|\p{L}”[\p{L}”]/u,
);

const SYMBOL = '[€‚ƒ„…†‡ˆ‰‹˜™›¡-©«¬®-³µ¶¸¹»-¿×÷√∂≈\\u2500-\\u259F]';

/** Escapes for a letter that were never undone: `&auml;`, `\u00e4`, `%C3%A4`, `_x000D_`. */
const ESCAPE =
  /&([a-z](uml|ring|acute|caron|slash)|apos|nbsp|#\d+|#x[\da-f]+);|\\(u00|x)[\da-f]{2}|\\303\\|[%=]C3[%=]|[a-z][%=](E[45]|F6)|_x00[\da-f]{2}_/i;

const IN_TEXT = anyOf(
  MISREAD_UTF8,
  MISREAD_CODE_PAGE,
  new RegExp(`\\uFFFD|\\p{L}${SYMBOL}\\p{Ll}|\\p{Lu}[€…™]\\p{Lu}|(^|\\s)[…™†]\\p{L}|^[^“”„]*\\p{L}”[^”]*$`, 'u'),
  /[A-Za-z][\p{Script=Cyrillic}\p{Script=Han}][a-z]/u,
);

const IN_NAME = anyOf(
  IN_TEXT,
  new RegExp(`\\p{L}${SYMBOL}|${SYMBOL}\\p{L}|\\p{L}[ºª]\\p{L}|(^|\\s)´\\p{Ll}{2}`, 'u'),
  /[A-Za-z][\p{Script=Cyrillic}\p{Script=Greek}]|[\p{Script=Cyrillic}\p{Script=Greek}][A-Za-z]/u,
);

/** A password may be any jumble, so only the surest sign counts there. */
const GARBLED: Record<Kind, RegExp> = { name: IN_NAME, text: IN_TEXT, username: IN_TEXT, password: MISREAD_UTF8 };

/** The seven-bit code of old mainframes has ä, ö and å in place of `{|}`, and their capitals in place of `[\]`. */
const SEVEN_BIT_NAME = /^[A-Za-z -]*([a-z][{|}]|[A-Z][{|}]+[a-z]|[A-Z][[\\\]]+[A-Z])[A-Za-z{|[\\ -]*$/;

export const LOST_LETTER = 'has a question mark where an encoding lost a letter; export the file again as UTF-8';

/** Takes the text before it is tidied, which would drop the no-break spaces and soft hyphens that give it away. */
export function refuseGarbled(text: string, kind: Kind): void {
  const hasEscape = kind !== 'password' && ESCAPE.test(text);
  const isSevenBit = kind === 'name' && SEVEN_BIT_NAME.test(text);
  if (hasEscape || isSevenBit || (/[^ -~]/.test(text) && GARBLED[kind].test(text))) {
    throw new InvalidValue(
      'has letters that were damaged by a wrong encoding; export the file again as UTF-8, or name its --encoding',
    );
  }
  // "Why Not? Oy" may be a company.
  if (kind === 'name' ? text.includes('?') : kind === 'text' && /\?[\p{L}?]/u.test(text)) {
    throw new InvalidValue(LOST_LETTER);
  }
}
