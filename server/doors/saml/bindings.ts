import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Answer } from '../../login/identification.js';
import { codeOf, Refusal } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import { readForm, single } from '../../platform/http/form.js';
import { samlProblems as problems } from './problems.js';
import type { QuerySignature } from './signature.js';
import { RSA_SHA256 } from './signature-form.js';
import type { Signer } from './signing.js';
import { decodeXml } from './xml-reading.js';

/** A request as the browser delivered it. Nothing in it has been verified. */
export interface Envelope {
  binding: 'post' | 'redirect';
  xml: string;
  relayState?: string;
  querySignature?: QuerySignature;
}

const MAX_XML_BYTES = 32 * 1024;

/** The bindings allow 80 bytes, but brokers send whole URLs. */
const MAX_RELAY_STATE_BYTES = 2048;

/** A form does not carry these unchanged. U+FFFD stands for bytes that were not UTF-8. */
const UNRETURNABLE = /[^\P{Cc}\t]|\ufffd/u;

/** In the order in which they are signed. */
const SIGNED_PARAMETERS = ['SAMLRequest', 'RelayState', 'SigAlg'];

function messageBytes(parameters: URLSearchParams): Buffer {
  const base64 = single(parameters, 'SAMLRequest')?.replace(/\s/g, '');
  if (!base64) throw new Refusal(problems['saml-request-missing']);
  if (!/^[A-Za-z0-9+/]+={0,2}$/.test(base64))
    throw new Refusal(problems['saml-encoding-invalid'], { note: 'not base64' });
  return Buffer.from(base64, 'base64');
}

function inflate(bytes: Buffer): Buffer | undefined {
  try {
    return inflateRawSync(bytes, { maxOutputLength: MAX_XML_BYTES });
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw new Refusal(problems['saml-too-large']);
    return undefined;
  }
}

function asXml(bytes: Buffer | undefined): string | undefined {
  if (bytes && bytes.length > MAX_XML_BYTES) throw new Refusal(problems['saml-too-large']);
  const text = bytes && decodeXml(bytes);
  return text?.startsWith('<') ? text : undefined;
}

function relayStateOf(parameters: URLSearchParams): string | undefined {
  const text = single(parameters, 'RelayState');
  if (text && (Buffer.byteLength(text) > MAX_RELAY_STATE_BYTES || UNRETURNABLE.test(text.replaceAll('\r\n', '')))) {
    throw new Refusal(problems['saml-relay-state-invalid']);
  }
  return text;
}

function openPost(form: URLSearchParams): Envelope {
  const bytes = messageBytes(form);
  // The binding does not deflate, but node-saml does unless it is told not to.
  const xml = asXml(bytes) ?? asXml(inflate(bytes));
  if (!xml) throw new Refusal(problems['saml-encoding-invalid'], { note: 'not XML in its declared encoding' });
  return { binding: 'post', xml, relayState: relayStateOf(form) };
}

/** Takes the query as it was sent: URL encoding has many forms, and the signature is over one of them. */
function openRedirect(query: string): Envelope {
  const pairs = query.split('&');
  const pick = (names: string[]): string =>
    names.flatMap((name) => pairs.filter((pair) => pair.startsWith(`${name}=`))).join('&');
  const signedPart = pick(SIGNED_PARAMETERS);
  const parameters = new URLSearchParams(signedPart);

  const xml = asXml(inflate(messageBytes(parameters)));
  if (!xml) throw new Refusal(problems['saml-encoding-invalid'], { note: 'not deflated XML' });
  const algorithm = single(parameters, 'SigAlg');
  const value = single(new URLSearchParams(pick(['Signature'])), 'Signature');
  return {
    binding: 'redirect',
    xml,
    relayState: relayStateOf(parameters),
    querySignature:
      algorithm && value
        ? { octets: Buffer.from(signedPart, 'latin1'), algorithm, value: Buffer.from(value, 'base64') }
        : undefined,
  };
}

/** It also notes the message for the trace viewer. */
export async function openEnvelope(ctx: Context): Promise<Envelope> {
  const envelope = ctx.method === 'POST' ? openPost(await readForm(ctx)) : openRedirect(ctx.querystring);
  const { binding, xml, relayState, querySignature } = envelope;
  ctx.state.decoded = { binding, SAMLRequest: xml, RelayState: relayState, SigAlg: querySignature?.algorithm };
  return envelope;
}

/** As RFC 3986 has it. A browser would encode an apostrophe by itself, and so change what was signed. */
function encodeValue(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (one) => `%${one.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** `xml` is unsigned: this binding signs the query. */
export async function redirectResponse(xml: string, signer: Signer, url: string, relayState?: string): Promise<Answer> {
  const fields = { SAMLResponse: deflateRawSync(xml).toString('base64'), RelayState: relayState, SigAlg: RSA_SHA256 };
  const query = Object.entries(fields)
    .flatMap(([name, value]) => (value ? `${name}=${encodeValue(value)}` : []))
    .join('&');
  const signature = encodeValue((await signer.sign('RS256', Buffer.from(query))).toString('base64'));
  return { method: 'GET', url: `${url}${url.includes('?') ? '&' : '?'}${query}&Signature=${signature}` };
}

export function postResponse(xml: string, url: string, relayState?: string): Answer {
  const fields = { SAMLResponse: Buffer.from(xml).toString('base64'), ...(relayState && { RelayState: relayState }) };
  return { method: 'POST', url, fields };
}
