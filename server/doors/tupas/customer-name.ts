const MAX_NAME_LENGTH = 40;

/** Letters and marks that Unicode does not take apart into a plain letter and an accent. */
const PLAIN: Record<string, string> = {
  ...{ Đ: 'D', đ: 'd', Ŋ: 'N', ŋ: 'n', Ŧ: 'T', ŧ: 't', Ʒ: 'Z', ʒ: 'z', Ǥ: 'G', ǥ: 'g' },
  ...{ Ł: 'L', ł: 'l', Ħ: 'H', ħ: 'h', ı: 'i', Œ: 'OE', œ: 'oe', ẞ: 'SS' },
  ...{ '‘': "'", '’': "'", ʼ: "'", ʹ: "'", '‐': '-', '–': '-', '—': '-', '“': '"', '”': '"' },
};

const OUTSIDE_LATIN_1 = /[^\x20-\x7e\xa0-\xff]/gu;

function nearestOf(character: string): string {
  const bare = character.normalize('NFKD').replace(/\p{M}/gu, '');
  return bare.replace(OUTSIDE_LATIN_1, (letter) => PLAIN[letter] ?? '?');
}

/** The MAC parts its fields with `&`, so a third one would let a name spell out a key version, algorithm and identifier. */
function withTwoAmpersands(name: string): string {
  let count = 0;
  return name.replace(/&/g, () => (++count > 2 ? '+' : '&'));
}

/** A name as B02K_CUSTNAME can hold it. */
export function customerName(name: string): string {
  const inLatin1 = name.normalize('NFC').replace(OUTSIDE_LATIN_1, nearestOf);
  return withTwoAmpersands(inLatin1).slice(0, MAX_NAME_LENGTH).trim();
}
