import { asciiLink } from '../../brokers/shared-secret/links.js';
import { isSameMac } from '../../brokers/shared-secret/secrets.js';
import { admit, registeredReturnUrl } from '../../login/admission.js';
import type { Admission } from '../../login/entrance.js';
import type { SecretBrokers, SecretReference } from '../../login/secret-brokers.js';
import { DAY, later } from '../../platform/clock.js';
import { Refusal, type Problem } from '../../platform/errors.js';
import type { RequestState } from '../../platform/http/context.js';
import { single } from '../../platform/http/form.js';
import type { Platform } from '../../platform/platform.js';
import { firstUse } from '../../platform/single-use.js';
import { OF_COMPANY, OF_PERSON, servesCompanies, type TupasBroker } from './broker.js';
import { IDENTIFICATION_ACTION, REQUEST_FIELDS, requestMac, SHA_256, type RequestFields } from './messages.js';
import { requestProblems as problems, trustProblems } from './problems.js';

export interface TupasReply extends SecretReference {
  version: string;
  stamp: string;
  idType: string;
  cancelLink: string;
  rejectLink: string;
}

/** A request with a good MAC and registered links, so that it may be answered. */
export interface TrustedRequest {
  broker: TupasBroker;
  fields: RequestFields;
  returnUrl: string;
  reply: TupasReply;
}

export type RequestParts = Pick<Platform, 'config' | 'clock'> & { brokers: SecretBrokers<TupasBroker> };

const VERSIONS = ['0002', '0003'];
const LINK_FIELDS = ['A01Y_RETLINK', 'A01Y_CANLINK', 'A01Y_REJLINK'] as const;
const MAX_LINK_LENGTH = 199;
/** An `&` would let the stamp pass for several fields under the answer's MAC. */
const STAMP = /^[^&\p{Cc}]{1,20}$/u;
/** A request never expires, so its stamp is remembered for longer than any key should live. */
const STAMP_MEMORY_MS = 10 * 366 * DAY;

/** The blanks that pad a field are no part of it, nor of the MAC. */
function field(form: URLSearchParams, name: string): string {
  const value = /[^ ](?:.*[^ ])?/s.exec(single(form, name) ?? '')?.[0];
  if (!value) throw new Refusal(trustProblems['tupas-field-missing'], { note: name });
  return value;
}

/** Whatever this refuses gets an error page. */
export async function establishTrust(
  { brokers }: RequestParts,
  form: URLSearchParams,
  state: RequestState,
): Promise<TrustedRequest> {
  state.locales = form.get('A01Y_LANGCODE') ?? undefined;
  const fields = Object.fromEntries(REQUEST_FIELDS.map((name) => [name, field(form, name)])) as RequestFields;
  const mac = field(form, 'A01Y_MAC');
  const { broker, secrets } = await brokers.find(fields.A01Y_RCVID);
  state.brokerId = broker.id;

  if (fields.A01Y_ALG !== SHA_256) {
    throw new Refusal(trustProblems['tupas-algorithm-unsupported'], { expected: SHA_256, received: fields.A01Y_ALG });
  }
  const secret = secrets.find(({ version }) => version === fields.A01Y_KEYVERS);
  if (!secret) {
    const evidence = { expected: broker.secretVersions, received: fields.A01Y_KEYVERS };
    throw new Refusal(trustProblems['tupas-key-version-unknown'], evidence);
  }
  // The expected MAC is no evidence: a trace would then sign any request for its reader.
  if (!isSameMac(requestMac(fields, secret.key), mac)) throw new Refusal(trustProblems['tupas-mac-invalid']);

  const link = (text: string): string => registeredReturnUrl(broker, asciiLink(text, 'latin1'));
  const returnUrl = link(fields.A01Y_RETLINK);
  const reply = {
    brokerId: broker.id,
    secretId: secret.id,
    version: fields.A01Y_VERS,
    stamp: fields.A01Y_STAMP,
    idType: fields.A01Y_IDTYPE,
    cancelLink: link(fields.A01Y_CANLINK),
    rejectLink: link(fields.A01Y_REJLINK),
  };
  return { broker, fields, returnUrl, reply };
}

function requireOneOf(expected: string[], received: string, problem: Problem): void {
  if (!expected.includes(received)) throw new Refusal(problem, { expected, received });
}

/** Whatever this refuses leads to the reject link. */
export function checkRequest(
  { config, clock, brokers }: RequestParts,
  { broker, fields, returnUrl }: TrustedRequest,
): Admission {
  const { A01Y_STAMP: stamp, A01Y_IDTYPE: idType, A01Y_LANGCODE: locales } = fields;
  requireOneOf([IDENTIFICATION_ACTION], fields.A01Y_ACTION_ID, problems['tupas-action-unknown']);
  requireOneOf(VERSIONS, fields.A01Y_VERS, problems['tupas-version-unsupported']);
  requireOneOf(broker.tupasIdTypes, idType, problems['tupas-id-type-not-agreed']);
  if (!STAMP.test(stamp)) throw new Refusal(problems['tupas-stamp-invalid'], { received: stamp });
  const longLink = LINK_FIELDS.find((name) => fields[name].length > MAX_LINK_LENGTH);
  if (longLink) throw new Refusal(problems['tupas-link-too-long'], { note: longLink });

  const wish = { ...brokers.impliedWish(broker), returnUrl, attributes: OF_PERSON, locales };
  const request = admit(wish, broker, config);
  // The profile's rule that a company comes with its person does not hold here: an answer names one of them.
  const orCompany = { attributes: [...request.attributes, ...OF_COMPANY], companyReplacesPerson: true };
  return {
    request: servesCompanies(broker) ? { ...request, ...orCompany } : request,
    detail: { idType },
    once: {
      claim: firstUse(['tupas-stamp', broker.id, stamp], later(clock(), STAMP_MEMORY_MS)),
      replayed: () => new Refusal(problems['tupas-stamp-used'], { received: stamp }),
    },
  };
}
