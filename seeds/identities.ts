import type { Person } from '../server/ftn/attributes.js';
import type { Profile } from '../server/users/user.js';

export const TEST_PASSWORD = '123456';
export const TEST_CODE = '1234';

export interface TestIdentity extends Profile {
  /** What the identity is good for, in a few English words. */
  purpose: string;
}

function identity(username: string, purpose: string, person: Person, rest: Partial<Profile> = {}): TestIdentity {
  return { username, purpose, person, companies: [], assurance: 'high', lockedByOperator: false, ...rest };
}

/** All are artificial. The first four are those that Finnish banks publish for their test environments. */
export const TEST_IDENTITIES: readonly TestIdentity[] = [
  identity('12345678', 'The ordinary case, with every optional attribute', {
    HETU: '010170-999R',
    DateOfBirth: '1970-01-01',
    FamilyName: 'Äyrämö',
    FirstNames: 'Tero Testi',
    GivenName: 'Tero',
    FamilyBirthName: 'Testilä',
    FirstBirthName: 'Tero Testi',
    PlaceOfBirth: 'Helsinki Finland',
    Gender: 'Male',
    CurrentAddress: { street: 'Testikatu', number: '1 A 2', postalCode: '00100', locality: 'Helsinki', country: 'FI' },
  }),
  identity('11111111', 'One first name, and no optional attributes', {
    HETU: '070770-905D',
    DateOfBirth: '1970-07-07',
    FamilyName: 'Tunnistus',
    FirstNames: 'Väinö',
  }),
  identity('22222222', 'Goes by the second of two first names', {
    HETU: '291292-918R',
    DateOfBirth: '1992-12-29',
    FamilyName: 'Virtanen',
    FirstNames: 'Aino Olivia',
    GivenName: 'Olivia',
    Gender: 'Female',
  }),
  identity('33333333', 'A different family name at birth', {
    HETU: '010170-960F',
    DateOfBirth: '1970-01-01',
    FamilyName: 'Meikäläinen',
    FirstNames: 'Maija',
    GivenName: 'Maija',
    FamilyBirthName: 'Mallikas',
    Gender: 'Female',
  }),
  identity('born2004', 'Born after 2000, on a leap day: century sign A', {
    HETU: '290204A912S',
    DateOfBirth: '2004-02-29',
    FamilyName: 'Testinen',
    FirstNames: 'Nella Noora',
  }),
  identity('newsign', 'A century sign introduced in 2023: Y', {
    HETU: '010594Y9032',
    DateOfBirth: '1994-05-01',
    FamilyName: 'Uusimerkki',
    FirstNames: 'Ylermi',
  }),
  identity('minor', 'A minor, born in 2020', {
    HETU: '150620A921C',
    DateOfBirth: '2020-06-15',
    FamilyName: 'Testinen',
    FirstNames: 'Pikku Pekka',
  }),
  identity('centenarian', 'Over a hundred years old', {
    HETU: '061217-9087',
    DateOfBirth: '1917-12-06',
    FamilyName: 'Testimummo',
    FirstNames: 'Hilja Aliina',
  }),
  identity('longname', 'A very long name', {
    HETU: '230381-9349',
    DateOfBirth: '1981-03-23',
    FamilyName: 'von Testilä-Esimerkkiläinen af Koekäyttäjänniemi-Mallikelpoisenmäki',
    FirstNames: 'Anna-Karoliina Maria-Magdaleena Aleksandra-Wilhelmiina Eleonoora-Josefiina',
  }),
  identity('sami', 'An apostrophe and Sámi letters', {
    HETU: '060288-947R',
    DateOfBirth: '1988-02-06',
    FamilyName: "O'Testi-Geahččaleaddji",
    FirstNames: 'Áŋŧe Đuoššá Ǯiǧǩâž',
  }),
  identity('satu', 'A SATU and no HETU', {
    SATU: '99999999D',
    DateOfBirth: '1985-04-12',
    FamilyName: 'Testikortti',
    FirstNames: 'Satu',
  }),
  identity('eidas', 'An eIDAS identifier and no HETU', {
    PersonIdentifier: 'SE/FI/TEST0000001',
    DateOfBirth: '1979-11-30',
    FamilyName: 'Provsson',
    FirstNames: 'Åsa Linnéa',
  }),
  identity(
    'company',
    'Represents one company, with every company attribute',
    { HETU: '120575-951T', DateOfBirth: '1975-05-12', FamilyName: 'Testiyrittäjä', FirstNames: 'Yrjö' },
    {
      companies: [
        {
          LegalName: 'Testipaja Oy',
          VATRegistration: 'FI99999028',
          LegalPersonIdentifier: 'FI/FI/99999028',
          LegalAddress: {
            street: 'Esimerkkitie',
            number: '10',
            postalCode: '33100',
            locality: 'Tampere',
            country: 'FI',
          },
          TaxReference: '9999902-8',
          BusinessCodes: 'FIFPRO.9999902-8',
          LEI: 'TEST0000000000000172',
          EORI: 'FI9999902-8',
          SEED: 'FI99999028001',
          SIC: '62010',
        },
      ],
    },
  ),
  identity(
    'companies',
    'Represents two companies, and chooses one',
    { HETU: '030968-962S', DateOfBirth: '1968-09-03', FamilyName: 'Testijohtaja', FirstNames: 'Helmi Hannele' },
    {
      companies: [
        { LegalName: 'Esimerkki & Kumppanit Ky', VATRegistration: 'FI99999204' },
        { LegalName: 'Ab Testbolaget Öst Oy', VATRegistration: 'FI99999407' },
      ],
    },
  ),
  identity(
    'substantial',
    'Stops at level loatest2',
    { HETU: '181190-9733', DateOfBirth: '1990-11-18', FamilyName: 'Testitaso', FirstNames: 'Kalle' },
    { assurance: 'substantial' },
  ),
  identity(
    'locked',
    'Locked: the right password is refused',
    { HETU: '270783-9847', DateOfBirth: '1983-07-27', FamilyName: 'Testilukko', FirstNames: 'Lea' },
    { lockedByOperator: true },
  ),
];
