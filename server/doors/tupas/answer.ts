import { randomInt } from 'node:crypto';
import { withQuery } from '../../brokers/shared-secret/links.js';
import type { SharedSecret } from '../../brokers/shared-secret/secrets.js';
import type { Attributes } from '../../ftn/attributes.js';
import { parseBusinessId } from '../../ftn/business-id.js';
import type { Answer, Identification } from '../../login/identification.js';
import { brokerProblems } from '../../login/problems.js';
import { Refusal } from '../../platform/errors.js';
import type { IdType } from './broker.js';
import { customerName } from './customer-name.js';
import { answerMac, digitsOf, encodeFields, macOf, SHA_256, type AnswerFields } from './messages.js';
import type { RequestParts, TupasReply } from './request.js';

/** All that an answer is made of, beside the customer. */
export interface AnswerPlan {
  version: string;
  stamp: string;
  idType: IdType;
  bankNumber: string;
  issuedAt: Date;
  secret: Pick<SharedSecret, 'version' | 'key'>;
}

interface Customer {
  name: string;
  whole: string;
  short: string;
  /** B02K_CUSTTYPE by A01Y_IDTYPE. */
  types: Record<IdType, string>;
}

function customerOf({ FamilyName, FirstNames, HETU = '', LegalName, VATRegistration }: Attributes): Customer {
  if (LegalName && VATRegistration) {
    const businessId = parseBusinessId(VATRegistration);
    return { name: LegalName, whole: businessId, short: businessId, types: { '01': '06', '02': '03', '03': '03' } };
  }
  const types = { '01': '05', '02': '01', '03': '02' };
  return { name: `${FamilyName} ${FirstNames}`, whole: HETU, short: HETU.slice(-4), types };
}

const randomDigits = (count: number): string => String(randomInt(10 ** count)).padStart(count, '0');

export async function planAnswer(
  { brokers, clock }: RequestParts,
  { reply }: Identification<TupasReply>,
): Promise<AnswerPlan> {
  const { broker, secret } = await brokers.findAgain(reply);
  const idType = broker.tupasIdTypes.find((type) => type === reply.idType);
  if (!idType) throw new Refusal(brokerProblems['broker-changed']);
  const { version, stamp } = reply;
  return { version, stamp, idType, bankNumber: broker.tupasBankNumber, issuedAt: clock(), secret };
}

export function answerFields(plan: AnswerPlan, attributes: Attributes): AnswerFields {
  const { stamp, idType, secret } = plan;
  const { name, whole, short, types } = customerOf(attributes);
  const timestamp = plan.bankNumber + digitsOf(plan.issuedAt) + randomDigits(6);
  const number = randomDigits(10);
  const identifiers = { '01': macOf([timestamp, number, stamp, whole], secret.key), '02': whole, '03': short };
  return {
    B02K_VERS: plan.version,
    B02K_TIMESTMP: timestamp,
    B02K_IDNBR: number,
    B02K_STAMP: stamp,
    B02K_CUSTNAME: customerName(name),
    B02K_KEYVERS: secret.version,
    B02K_ALG: SHA_256,
    B02K_CUSTID: identifiers[idType],
    B02K_CUSTTYPE: types[idType],
  };
}

export function signedAnswer(returnUrl: string, fields: AnswerFields, key: Buffer): Answer {
  return { method: 'GET', url: withQuery(returnUrl, encodeFields({ ...fields, B02K_MAC: answerMac(fields, key) })) };
}
