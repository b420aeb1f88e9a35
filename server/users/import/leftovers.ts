import { InvalidValue } from '../../ftn/identifier.js';

/** What a text is to its reader. The freer it is, the less can be told from its looks. */
export type Kind = 'name' | 'text' | 'username' | 'password';

interface Leftover {
  pattern: RegExp;
  in: Kind[];
  cause: string;
}

const EVERYWHERE: Kind[] = ['name', 'text', 'username', 'password'];
const WORDS: Kind[] = ['name', 'text'];

/** Excel's and LibreOffice's, in English, Finnish and Swedish. */
const ERROR_NAMES = [
  'N/A|VALUE|REF|DIV/0|NAME|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|ERROR|GETTING_DATA',
  'PUUTTUU|ARVO|VIITTAUS|VIITE|JAKO/0|NIMI|LUKU|TYHJÄ|LEVITTYMINEN|LASKENTA|KENTTÄ|VIRHE',
  'SAKNAS|VÄRDEFEL|VÄRDE|REFERENS|DIVISION/0|NAMN|OGILTIGT|SKÄRNING|KALK|BERÄKNA|FÄLT|FEL',
].join('|');

const ERROR_VALUE = "is a spreadsheet's error value; mend the formula, and export again";
const NO_VALUE = 'is a mark for a missing value; give the value, or leave an optional cell empty';
const SEPARATOR = 'has a separator left in it; remove it';
const IF_A_NAME = 'write a real name with a capital first, as in Null, Nan or True';

/** Letter case is what tells `NULL`, `NaN` and `TRUE` from the names Null, Nan and True. */
const LEFTOVERS: Leftover[] = [
  {
    pattern: new RegExp(`^(#(${ERROR_NAMES})[!?]?|#{3,}|(Err|Virhe|Fel): ?\\d{3})$`, 'i'),
    in: EVERYWHERE,
    cause: ERROR_VALUE,
  },
  { pattern: /^#\p{L}[\p{L}_/0]*$|^#\p{L}[\p{L}_/0 ]*[!?]$|#N\/A|^#NULL#$/u, in: WORDS, cause: ERROR_VALUE },
  {
    pattern: /^=(\w+!)?\$?[A-Z]{1,2}\$?\d+\b/,
    in: WORDS,
    cause: "is a spreadsheet's formula; export the values instead",
  },
  {
    pattern: /^(\d\d?[-./]\p{L}{3,7}|(Jan|Mar|Apr|Ma[yj]|Ju[nl]|Aug)-\d\d|Invalid Date|\d{6}[-+A-FU-Y]\d{3}[\dA-Y])$/u,
    in: ['name'],
    cause: 'is a date or an identifier, not a name; check the columns, and format them as text',
  },
  {
    pattern: /^-?\d([.,]\d+)?E[+-]\d+$|^\d[.,]\d+E\d+$/i,
    in: EVERYWHERE,
    cause: 'is a number that a spreadsheet has rounded; format the column as text, and enter the value again',
  },
  {
    pattern: /^(\d+[.,]00?|\d{1,3}([,\u00A0\u202F]\d{3})+|'\d+)$/,
    in: EVERYWHERE,
    cause: 'is a number that a spreadsheet has formatted; format the column as text, and enter the value again',
  },
  { pattern: /^(NaN|NaT|<NA>|undefined|[Nn]\/[Aa])$/, in: EVERYWHERE, cause: NO_VALUE },
  { pattern: /^(null|nan)$/, in: ['password'], cause: NO_VALUE },
  { pattern: /^None$/, in: ['text', 'password'], cause: NO_VALUE },
  {
    pattern: /^([-–—]+|n\.a\.|[(<[](blank|empty|none|nil|tyhjä|tom)[)>\]])$/i,
    in: WORDS,
    cause: NO_VALUE,
  },
  {
    pattern: /^(NA|nan|nil|none)$|(^| )(NULL|null|NaN|undefined|\\N)( |$)|^N\/A N\/A$/,
    in: WORDS,
    cause: `has a mark for a missing value; remove it, or ${IF_A_NAME}`,
  },
  {
    pattern: /^(TRUE|FALSE|true|false|False|TOSI|EPÄTOSI|SANT|FALSKT)$/,
    in: WORDS,
    cause: `is a truth value; ${IF_A_NAME}`,
  },
  {
    pattern: /^(System\.(Object|String|DBNull|\w+\.[\w.]+|[\w.]+(\[\]|`\d.*))|\[object \w+\])$/,
    in: ['name', 'text', 'password'],
    cause: 'is the name of a type, which a script wrote in place of the value; mend the export',
  },
  {
    pattern: /^[^,;|]+(?<!&\w{2,6})[,;|]+$|^[,;|]|;;/,
    in: WORDS,
    cause: SEPARATOR,
  },
  { pattern: /^[\p{L} -]+[;|][\p{L} -]+$/u, in: ['name'], cause: SEPARATOR },
  {
    pattern: /^(b|\[)['"][^'"]+['"]\]?$|\p{L}(\\[rnt]|\^M)$/u,
    in: ['name'],
    cause: "has a script's brackets, quotes or line end left in it; mend the export",
  },
  {
    pattern: /^"[\p{L} -]+$|^[^"]+""$|^["“”„][^"“”]*["“”]$|^[^"]+"$|^'[^']+'$|\p{L}(\\'|'')\p{L}/u,
    in: ['name'],
    cause: 'has quotes or their escapes left in it; remove them',
  },
];

/** How database tools write that there is no value. */
export function isNullMarker(text: string): boolean {
  const bare = text.trim();
  return bare === 'NULL' || bare === '\\N' || /^[(<[]null[)>\]]$/i.test(bare);
}

export const NULL_IN_PLACE_OF_VALUE = `is a database's null marker; give the value, or ${IF_A_NAME}`;

/** Refuses what a spreadsheet, a database or a script left where a value should be. */
export function refuseLeftover(text: string, kind: Kind): void {
  const leftover = LEFTOVERS.find((each) => each.in.includes(kind) && each.pattern.test(text));
  if (leftover) throw new InvalidValue(leftover.cause);
}
