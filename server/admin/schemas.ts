// What the API takes and gives. The validation, the types and the OpenAPI document all come from these.
import { z } from 'zod';

const MAX_RECORDS = 1000;

/** One description of a user for both directions, in which a request's values may be looser than an answer's. */
function userShape<Text extends z.ZodType>(text: Text) {
  const members = <Name extends string>(...names: Name[]) =>
    Object.fromEntries(names.map((name) => [name, text.optional()])) as Record<Name, z.ZodOptional<Text>>;
  const address = z
    .looseObject(members('street', 'number', 'postalCode', 'locality', 'country'), 'is not an object')
    .nullish();
  return {
    person: {
      ...members('username', 'hetu', 'satu', 'personIdentifier', 'familyName', 'firstNames', 'dateOfBirth'),
      ...members('givenName', 'familyBirthName', 'firstBirthName', 'placeOfBirth', 'gender'),
      currentAddress: address,
    },
    company: z.looseObject({
      ...members('legalName', 'vatRegistration', 'legalPersonIdentifier', 'taxReference', 'businessCodes'),
      ...members('lei', 'eori', 'seed', 'sic'),
      legalAddress: address,
    }),
  };
}

const givenText = z.union([z.string(), z.int(), z.null()], 'is not text; put it in quotes');
const given = userShape(givenText);
const stored = userShape(z.string());

export const userInput = z
  .looseObject(
    {
      ...given.person,
      companies: z.union([z.array(given.company), given.company], 'is not a list of companies').nullish(),
      level: givenText.optional().describe('substantial, or in test mode high.'),
      locked: z
        .union([z.boolean(), givenText], 'is not true or false')
        .optional()
        .describe('true locks the user. Nothing here unlocks one.'),
      password: givenText.optional().meta({ writeOnly: true }),
      passwordHash: givenText.optional().meta({ writeOnly: true, description: 'argon2, in PHC form.' }),
      totpSecret: givenText.optional().meta({ writeOnly: true, description: 'In base32.' }),
      code: givenText.optional().meta({ writeOnly: true, description: 'A fixed code, in test mode.' }),
    },
    'is not an object that describes one user',
  )
  .describe(
    'The whole user, as in a JSON import: any spelling of its columns works, and so do added attributes. It needs ' +
      'familyName, firstNames, and hetu or else dateOfBirth with satu or personIdentifier. Without factors, a ' +
      'stored user keeps theirs.',
  );
export type UserInput = z.infer<typeof userInput>;

/** What only the provider can set. A request may send these back, and they count for nothing there. */
export const accountState = z.object({
  secondFactor: z.enum(['totp', 'fixed', 'none']),
  passkeyCount: z.int(),
  lockedByOperator: z.boolean(),
  lockedUntil: z.iso.datetime().nullable().describe('The end of a lock that failed logins caused.'),
  failures: z.int(),
  id: z.uuid().describe('The userId of audit records.'),
  createdAt: z.iso.datetime(),
  ignored: z.array(z.string()).optional().describe("A PUT's unknown members, which were not stored."),
  keptOwnFactors: z.boolean().optional().describe("A PUT's factors were not stored: the person has chosen their own."),
  nullMembers: z.array(z.string()).optional().describe("A PUT's members whose null marker was read as no value."),
});

export const user = z
  .looseObject({
    ...stored.person,
    username: z.string(),
    familyName: z.string(),
    firstNames: z.string(),
    dateOfBirth: z.iso.date(),
    companies: z.array(stored.company),
    level: z.enum(['substantial', 'high']),
    locked: z.boolean().describe('By an operator, or by failed logins.'),
    ...accountState.shape,
  })
  .describe('Added attributes are further members. Production masks the identifiers unless asked to reveal them.');
export type UserOutput = z.infer<typeof user>;

export const invitation = z
  .object({ url: z.url(), code: z.string(), expiresAt: z.iso.datetime() })
  .describe('Send the link and the code by two channels. Neither is shown again.');

export const auditPage = z.object({
  records: z
    .array(z.looseObject({ cursor: z.string(), id: z.int(), time: z.iso.datetime(), type: z.string() }))
    .describe('Oldest first, as ftn-idp audit export prints them.'),
  cursor: z.string().nullable().describe('The after of the next request. Null while the trail is empty.'),
  hasGap: z.boolean().describe('Some records after the given cursor have been pruned.'),
  holdsBack: z.boolean().describe('Newer records wait for a transaction that is still open.'),
});

export const problem = z
  .object({
    type: z.url(),
    title: z.string().describe('The cause.'),
    status: z.int(),
    detail: z.string().describe('The remedy.'),
    code: z.string().describe('The end of type, which is the same in every installation.'),
    traceId: z.uuid(),
    errors: z.array(z.object({ member: z.string().optional(), detail: z.string() })).optional(),
  })
  .describe('RFC 9457.');

const flag = z.enum(['true', 'false'], 'is not true or false').optional();

export const noQuery = z.strictObject({});

export const readQuery = z.strictObject({
  reveal: flag.describe('Gives the identifiers in full in production, and is recorded as user.revealed.'),
});

export const putQuery = z.strictObject({
  changeIdentifiers: flag.describe('Lets the user get another HETU, SATU or eIDAS identifier.'),
});

const LIMIT_RANGE = `is not a whole number from 1 to ${MAX_RECORDS}`;

export const auditQuery = z.strictObject({
  after: z.string('is repeated').optional().describe('The cursor of the last record that you have.'),
  limit: z.coerce
    .number(LIMIT_RANGE)
    .int(LIMIT_RANGE)
    .min(1, LIMIT_RANGE)
    .max(MAX_RECORDS, LIMIT_RANGE)
    .default(MAX_RECORDS),
});
