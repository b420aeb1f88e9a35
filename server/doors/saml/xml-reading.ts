import { DOMParser, type Element, type Node } from '@xmldom/xmldom';
import { Refusal } from '../../platform/errors.js';
import { unicodeEncodingOf } from '../../platform/files.js';
import { samlProblems as problems } from './problems.js';

export type { Element };

const MAX_DEPTH = 20;

/** Bounds the work of checking a signature, which anyone can cause. A real request has about a hundred. */
const MAX_MESSAGE_NODES = 500;

/** Goes by a byte-order mark, then by the declaration. Gives nothing when the bytes are not in that encoding. */
export function decodeXml(bytes: Uint8Array): string | undefined {
  const start = Buffer.from(bytes.subarray(0, 200)).toString('latin1');
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)/.exec(start)?.[1];
  // A declaration that could be read as ASCII is wrong about being UTF-16.
  const encoding = declared && !/^utf/i.test(declared) ? declared : unicodeEncodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).trim();
  } catch {
    return undefined;
  }
}

const isElement = (node: Node): node is Element => node.nodeType === node.ELEMENT_NODE;

function countNodes(node: Node, depth: number): number {
  if (!isElement(node)) return 1;
  if (depth > MAX_DEPTH) throw new Refusal(problems['saml-too-complex'], { note: `over ${MAX_DEPTH} levels` });
  return [...node.childNodes].reduce((sum, child) => sum + countNodes(child, depth + 1), 1 + node.attributes.length);
}

function parseStrictly(text: string): Element {
  let fault = 'no root element';
  const parser = new DOMParser({
    // As XML 1.0 says. The parser's default also takes U+0085, U+2028 and U+2029 for line ends.
    normalizeLineEndings: (source) => source.replace(/\r\n?/g, '\n'),
    // What the parser calls a warning, such as an attribute without quotes, another parser could read otherwise.
    onError(_level, message, { locator }: { locator?: { lineNumber?: number } }) {
      if (message.startsWith('Unicode replacement character')) return;
      fault = `line ${locator?.lineNumber || 1}: ${message.slice(0, 120)}`;
      throw new Error(fault);
    },
  });
  try {
    const root = parser.parseFromString(text, 'text/xml').documentElement;
    if (root) return root;
  } catch {
    // `fault` has the cause.
  }
  throw new Refusal(problems['saml-xml-malformed'], { received: fault });
}

/** Returns the root element. The caller has limited the text's size. */
export function parseXml(text: string, maxNodes = MAX_MESSAGE_NODES): Element {
  if (/<!(DOCTYPE|ENTITY)/i.test(text)) throw new Refusal(problems['saml-dtd']);
  const tooMany = (): Refusal => new Refusal(problems['saml-too-complex'], { note: `over ${maxNodes} nodes` });
  if ((text.match(/<[^/]/g)?.length ?? 0) > maxNodes) throw tooMany();
  const root = parseStrictly(text);
  if (countNodes(root, 1) > maxNodes) throw tooMany();
  return root;
}

export function isNamed(element: Element, namespace: string, name: string): boolean {
  return element.namespaceURI === namespace && element.localName === name;
}

export function children(parent: Element | undefined, namespace: string, name: string): Element[] {
  return [...(parent?.childNodes ?? [])].filter(isElement).filter((element) => isNamed(element, namespace, name));
}

/** Refuses a second one, so that no two readers can disagree on which counts. */
export function child(parent: Element | undefined, namespace: string, name: string): Element | undefined {
  const [first, second] = children(parent, namespace, name);
  if (second) throw new Refusal(problems['saml-element-repeated'], { note: name });
  return first;
}

/** All the text, also across comments, without the white space around it. Empty text counts as absent. */
export function textOf(element: Element | undefined): string | undefined {
  return element?.textContent?.trim() || undefined;
}

export function attribute(element: Element | undefined, name: string): string | undefined {
  return element?.getAttribute(name)?.trim() || undefined;
}

/** At any depth, and in any namespace. */
export const within = (parent: Element, name: string): Element[] => [...parent.getElementsByTagNameNS('*', name)];

/** An `xs:boolean`, or nothing for other text. */
export function parseBoolean(text: string): boolean | undefined {
  return /^(true|1)$/.test(text) ? true : /^(false|0)$/.test(text) ? false : undefined;
}

/** An `xs:dateTime`, or nothing for other text. SAML times are in UTC, also when they do not say so. */
export function parseTime(text: string): Date | undefined {
  const [, day, time, zone = 'Z'] = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:\d\d)?$/.exec(text) ?? [];
  const parsed = new Date(`${day}T${time}${zone}`);
  // Date would turn 31 February into a day of March.
  return day && !Number.isNaN(parsed.getTime()) && new Date(day).toISOString().startsWith(day) ? parsed : undefined;
}
