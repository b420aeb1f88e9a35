// Writes the links that answers go to. Each protocol has its own encoding.

/** The link's own text stays as it is, because a MAC may cover it. */
export function withQuery(link: string, query: string): string {
  const [, address = '', fragment = ''] = /^([^#]*)(.*)$/s.exec(link) ?? [];
  return `${address}${address.includes('?') ? '&' : '?'}${query}${fragment}`;
}

const escaped = (bytes: Buffer): string => bytes.toString('hex').toUpperCase().replace(/../g, '%$&');

/** Escapes spaces and letters outside ASCII, as a Location header needs. */
export function asciiLink(link: string, encoding: BufferEncoding): string {
  return link.replace(/[ \u{80}-\u{10ffff}]/gu, (character) => escaped(Buffer.from(character, encoding)));
}

/** Leaves only characters that no browser changes on the way. */
export function queryValue(value: string, encoding: BufferEncoding): string {
  return value.replace(/[^\w.~-]/gu, (character) => escaped(Buffer.from(character, encoding)));
}
