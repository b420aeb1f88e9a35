// Where xml-crypto departs from Canonical XML 1.0, and what its public interface lets us do about it.
import {
  C14nCanonicalization,
  ExclusiveCanonicalization,
  ExclusiveCanonicalizationWithComments,
  type SignedXml,
} from 'xml-crypto';

export const EXCLUSIVE_C14N = 'http://www.w3.org/2001/10/xml-exc-c14n#';
export const INCLUSIVE_C14N = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315';

export type Canonicalisers = SignedXml['CanonicalizationAlgorithms'];
type Declaration = { prefix: string };

/** UTF-8 sorts as code points do. */
function byCodePoint(one: Declaration, other: Declaration): number {
  return Buffer.compare(Buffer.from(one.prefix), Buffer.from(other.prefix));
}

/** The standard sorts namespace prefixes by code point, so `XS` comes before `saml`. The library sorts by locale. */
export const STANDARD_CANONICALISERS: Canonicalisers = {
  [EXCLUSIVE_C14N]: class extends ExclusiveCanonicalization {
    override nsCompare = byCodePoint;
  },
  [`${EXCLUSIVE_C14N}WithComments`]: class extends ExclusiveCanonicalizationWithComments {
    override nsCompare = byCodePoint;
  },
  [INCLUSIVE_C14N]: class extends C14nCanonicalization {
    override nsCompare = byCodePoint;
  },
};

/** The two orders agree on prefixes of lower-case letters and digits. */
export function hasPrefixSortedOtherwise(xml: string): boolean {
  return /xmlns:[a-z\d]*[^a-z\d\s=]/.test(xml);
}

const LINE_SEPARATORS = /[\u0085\u2028\u2029]/g;
const reference = (character: string): string => `&#${character.charCodeAt(0)};`;

/**
 * The same XML, in a form that the library's parser reads rightly. It would turn these characters into line feeds, as
 * XML 1.1 does, unless they are written as references. A CDATA section has none, so it is split around them.
 */
export function withSeparatorsEscaped(xml: string): string {
  return xml.replace(/<!--.*?-->|<!\[CDATA\[.*?\]\]>|[\u0085\u2028\u2029]/gs, (part) => {
    if (part.startsWith('<!--')) return part;
    if (!part.startsWith('<![')) return reference(part);
    return part.replace(LINE_SEPARATORS, (character) => `]]>${reference(character)}<![CDATA[`);
  });
}
