import { randomBytes } from 'node:crypto';

/** Text that is XML already, and so is not escaped again. */
export class Markup {
  constructor(readonly xml: string) {}
}

type Value = string | Date | undefined;
type Content = string | Markup | undefined | false;

/** XML 1.0 has no way to write these. */
const UNWRITABLE = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;

/** Markup, and the white space that parsers would otherwise normalise. */
const SPECIAL = /[&<>"\t\n\r\u0085\u2028\u2029]/g;
const NAMED: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

function escape(text: string): string {
  if (UNWRITABLE.test(text)) throw new Error('A value holds a character that XML cannot carry.');
  return text.replace(SPECIAL, (character) => NAMED[character] ?? `&#${character.charCodeAt(0)};`);
}

function attributeText(value: string | Date): string {
  return typeof value === 'string' ? escape(value) : value.toISOString().replace(/\.\d+Z$/, 'Z');
}

/** Strings stay text, times become whole seconds in UTC, and what is undefined or false is left out. */
export function element(name: string, attributes: Record<string, Value>, ...content: Content[]): Markup {
  const start = Object.entries(attributes).reduce(
    (tag, [key, value]) => (value === undefined ? tag : `${tag} ${key}="${attributeText(value)}"`),
    name,
  );
  const inside = content.map((part) => (part instanceof Markup ? part.xml : escape(part || ''))).join('');
  return new Markup(inside ? `<${start}>${inside}</${name}>` : `<${start}/>`);
}

/** 160 random bits, as SAML recommends. An XML ID may not begin with a digit. */
export function newId(): string {
  return `_${randomBytes(20).toString('hex')}`;
}
