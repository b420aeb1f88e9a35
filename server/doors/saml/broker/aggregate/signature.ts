// The root's enveloped signature, verified piece by piece. xml-crypto canonicalises, and would otherwise want one DOM.
import { createHash, X509Certificate } from 'node:crypto';
import { findAncestorNs } from 'xml-crypto';
import { Refusal } from '../../../../platform/errors.js';
import { EXCLUSIVE_C14N, INCLUSIVE_C14N, STANDARD_CANONICALISERS } from '../../canonicalisation.js';
import { NS } from '../../names.js';
import { verifyQuery } from '../../signature.js';
import { checkForm, HASH_OF_DIGEST } from '../../signature-form.js';
import { attribute, child, children, parseXml, textOf, type Element } from '../../xml-reading.js';
import { asFault, Fault } from '../fault.js';
import { parsePiece, type Groups, type Part, type Piece } from './pieces.js';

const MAX_SIGNED_INFO_NODES = 500;
const SIGNED_INFO = `/*/*[local-name()='Signature' and namespace-uri()='${NS.signature}']/*[local-name()='SignedInfo']`;
const ASK_PUBLISHER = 'Tell its publisher, and check the address.';

const part = (parent: Element | undefined, name: string): Element | undefined => child(parent, NS.signature, name);
const bytesIn = (element: Element | undefined): Buffer => Buffer.from(textOf(element) ?? '', 'base64');

type Canonicalise = (element: Element, ancestorNamespaces?: ReturnType<typeof findAncestorNs>) => string;

/** `method` is a `CanonicalizationMethod` or a `Transform` that `checkForm` has passed. */
function canonicaliserOf(method: Element | undefined, algorithm: string): Canonicalise {
  const Canonicaliser = STANDARD_CANONICALISERS[algorithm];
  if (!Canonicaliser) throw new Fault('is signed with a canonicalisation that is not accepted');
  const prefixes = attribute(child(method, EXCLUSIVE_C14N, 'InclusiveNamespaces'), 'PrefixList');
  const inclusiveNamespacesPrefixList = prefixes?.split(/\s+/);
  return (element, ancestorNamespaces) =>
    new Canonicaliser().process(element, { inclusiveNamespacesPrefixList, ancestorNamespaces }) as string;
}

/** Only a child of the root counts, so a signed document inside an unsigned one is unsigned. */
function holderOf(pieces: Piece[]): Piece {
  const [holder, another] =
    pieces.length === 1 ? pieces : pieces.filter(({ name, before }) => name === 'Signature' && before.depth === 1);
  if (another) throw new Fault('has several signatures in its root element', ASK_PUBLISHER);
  if (holder && part(parsePiece(holder), 'Signature')) return holder;
  throw new Fault('has no signature in its root element, which --metadata-cert needs', 'Ask for signed metadata.');
}

/** The `Reference`, from the very bytes that one of the certificates has signed. */
function signedReference(root: Element, pems: string[]): Element | undefined {
  const signature = part(root, 'Signature');
  const signedInfo = part(signature, 'SignedInfo');
  if (!signature || !signedInfo) throw new Fault('has a signature without SignedInfo', ASK_PUBLISHER);
  checkForm(signature, attribute(root, 'ID'), true);
  const method = part(signedInfo, 'CanonicalizationMethod');
  const canonicalise = canonicaliserOf(method, attribute(method, 'Algorithm') ?? '');
  const canonical = canonicalise(signedInfo, findAncestorNs(root, SIGNED_INFO));
  const algorithm = attribute(part(signedInfo, 'SignatureMethod'), 'Algorithm') ?? '';
  const value = bytesIn(part(signature, 'SignatureValue'));
  const certificates = pems.map((pem) => new X509Certificate(pem));
  try {
    verifyQuery({ octets: Buffer.from(canonical), algorithm, value }, certificates);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Fault(
      'has a signature that does not verify with --metadata-cert',
      'If its publisher has a new certificate, confirm it with them and give it with --metadata-cert.',
    );
  }
  return part(parseXml(canonical, MAX_SIGNED_INFO_NODES), 'Reference');
}

function* verify(pieces: Piece[], pems: string[]): Generator<Part> {
  const holder = holderOf(pieces);
  const reference = signedReference(parsePiece(holder), pems);
  const [, transform] = children(part(reference, 'Transforms'), NS.signature, 'Transform');
  // A reference within the document leaves comments out, whatever its transform is called.
  const algorithm = (attribute(transform, 'Algorithm') ?? INCLUSIVE_C14N).replace('WithComments', '');
  const canonicalise = canonicaliserOf(transform, algorithm);
  const hash = createHash(HASH_OF_DIGEST[attribute(part(reference, 'DigestMethod'), 'Algorithm') ?? ''] ?? '');

  const startLengths = new Map<Groups, number>();
  for (const piece of pieces) {
    const root = parsePiece(piece);
    const signature = piece === holder && part(root, 'Signature');
    if (signature) root.removeChild(signature);
    const canonical = canonicalise(root);
    const { before, after } = piece;
    // The groups' own tags are in the canonical form of every piece, and belong in the digest once.
    hash.update(canonical.slice(startLengths.get(before) ?? 0, canonical.length - after.ends.length));
    if (after.depth > before.depth) {
      const empty = parsePiece({ ...piece, before: after, text: '' });
      startLengths.set(after, canonicalise(empty).length - after.ends.length);
    }
    yield { root, xml: canonical };
  }
  if (!hash.digest().equals(bytesIn(part(reference, 'DigestValue')))) {
    throw new Fault('differs from what was signed', ASK_PUBLISHER);
  }
}

/**
 * Yields each piece as a canonical document, which holds nothing that the digest does not cover. They are verified only
 * once the loop over them has ended without an error.
 */
export function* signedParts(pieces: Piece[], certificates: string[]): Generator<Part> {
  try {
    yield* verify(pieces, certificates);
  } catch (error) {
    throw asFault(error, ' for its signature');
  }
}
