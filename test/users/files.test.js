import fc from 'fast-check';
import iconv from 'iconv-lite';
import { OperatorError } from '../../dist/server/platform/errors.js';
import { decoyHash } from '../../dist/server/users/passwords.js';
import { read } from './reading.js';
import { HISTORIC_HETU } from './support.js';

const HEADER = 'username,password,code,hetu,family_name,first_names,date_of_birth';
const ROW = '007,sala-sanä,0042,010594Y9032,Äyrämö,Åsa Linnéa,1994-05-01';
const CLEAN = `${HEADER}\n${ROW}\n`;
const OBJECT = Object.fromEntries(HEADER.split(',').map((key, index) => [key, ROW.split(',')[index]]));
const PERSON = { HETU: '010594Y9032', DateOfBirth: '1994-05-01', FamilyName: 'Äyrämö', FirstNames: 'Åsa Linnéa' };
const HASH = decoyHash({ memoryKiB: 19_456, iterations: 2 });
const SECRET = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ';

const readOne = async (changes, options) => (await read(JSON.stringify([{ ...OBJECT, ...changes }]), options))[0];

test.each(
  Object.entries({
    'clean UTF-8': CLEAN,
    'UTF-8 with a BOM': `\uFEFF${CLEAN}`,
    'decomposed names': CLEAN.replace('Äyrämö', 'Äyrämö'.normalize('NFD')),
    'UTF-16 with a BOM and tabs': iconv.encode(CLEAN.replaceAll(',', '\t'), 'utf-16le', { addBOM: true }),
    'big-endian UTF-16 without a BOM': iconv.encode(CLEAN, 'utf-16be'),
    'Windows-1252 with semicolons': iconv.encode(CLEAN.replaceAll(',', ';').replaceAll('\n', '\r\n'), 'windows-1252'),
    'lines that end in CR': CLEAN.replaceAll('\n', '\r'),
    'a title and empty rows': `sep=,\n"Käyttäjät; syksy, 2026\n,,\n${HEADER}\n\n,,,,,,\n${ROW}\n \n`,
    'a repeated header': `${HEADER}\n${CLEAN}`,
    'Finnish headings in any case': `KÄYTTÄJÄTUNNUS,Salasana,koodi,Henkilötunnus,Sukunimi,Etunimet,Syntymäaika\n${ROW}`,
    'spaces round the cells': CLEAN.replaceAll(',', ' , '),
    'quoted cells': CLEAN.replace(/[^,\n]+/g, '"$&"'),
    'further columns': `${HEADER},email,,\n${ROW},a@example.com,,,`,
    'zeros guarded by a formula': CLEAN.replace('0042', '="0042"'),
    'a Finnish date': CLEAN.replace('1994-05-01', '1.5.1994'),
    'an American date that the HETU settles': CLEAN.replace('1994-05-01', '5/1/1994 0:00'),
    'a JSON array': JSON.stringify([OBJECT], null, 2),
    'JSON in UTF-16 under a key': iconv.encode(JSON.stringify({ about: [{}], users: [OBJECT] }), 'utf-16'),
    'JSON lines': `${JSON.stringify(OBJECT)}\n`,
  }),
)('%s gives the same user', async (_, content) => {
  expect(await read(content)).toEqual([
    {
      username: '007',
      password: { plain: 'sala-sanä' },
      secondFactor: { fixedCode: '0042' },
      person: PERSON,
      companies: [],
      assurance: 'high',
      lockedByOperator: false,
    },
  ]);
});

test.each([
  ['', 'is empty'],
  ['PK\x03\x04', 'workbook'],
  [ROW, 'no header'],
  [CLEAN.replace('family_name', 'nimi'), 'no column for: family_name'],
  [iconv.encode(CLEAN, 'macintosh'), 'see line 2'],
  [
    Buffer.concat([Buffer.from(`${HEADER}\na,b,1234,010594Y9032,Đuošša,A\n`), Buffer.from([0xe4])]),
    'neither all UTF-8',
  ],
  [iconv.encode(CLEAN, 'cp850'), '--encoding'],
  [Buffer.concat([Buffer.from(CLEAN), iconv.encode(ROW, 'windows-1252')]), 'neither all UTF-8'],
])('unreadable file %# is refused with its cause', async (content, cause) => {
  await expect(read(content)).rejects.toThrow(cause);
});

test('another encoding is read when it is named', async () => {
  expect(await read(iconv.encode(CLEAN, 'macintosh'), { encoding: 'macintosh' })).toEqual(await read(CLEAN));
});

test('a ready hash is read with and without quotes, and a quoted password keeps its spaces', async () => {
  const rows = [HASH, `"${HASH}"`, '" a,""b "'].map((password) => ROW.replace('sala-sanä', () => password));
  const drafts = await read([HEADER, ...rows].join('\n'));
  expect(drafts.map((draft) => draft.password)).toEqual([{ hash: HASH }, { hash: HASH }, { plain: ' a,"b ' }]);
});

test('columns and nested JSON give the same addresses and companies', async () => {
  const [fromCsv] = await read(
    `${HEADER},Katuosoite,Postinumero,Postitoimipaikka,Sukupuoli,Yritys,Y-tunnus,LEI,company_name_2,business_id_2\n` +
      `${ROW},Testikatu 3 A 75,00180,Helsinki,mies,Yksi Oy,9999902-8,TEST0000000000000172,Kaksi Oy,123456-2`,
  );
  const address = { street: 'Testikatu', number: '3 A 75', postalCode: '00180', locality: 'Helsinki', country: 'FI' };
  const companies = [
    { LegalName: 'Yksi Oy', VATRegistration: 'FI99999028', LEI: 'TEST0000000000000172' },
    { LegalName: 'Kaksi Oy', VATRegistration: 'FI01234562' },
  ];
  expect(fromCsv).toMatchObject({ person: { ...PERSON, CurrentAddress: address, Gender: 'Male' }, companies });
  expect(await readOne({ address, gender: 'Male', companies })).toEqual(fromCsv);
});

test.each([
  [{ hetu: HISTORIC_HETU, date_of_birth: '' }, /hetu .*900 to 999/],
  [{ hetu: '010594A9032', date_of_birth: '' }, /hetu .*future/],
  [{ hetu: '' }, /hetu is missing/],
  [{ date_of_birth: '2.5.1994' }, /not the date of birth in the HETU/],
  [{ hetu: '', satu: '99999999D', date_of_birth: '1/5/1994' }, /day or the month first/],
  [{ hetu: '', satu: '99999999D', date_of_birth: null }, /date_of_birth is missing/],
  [{ satu: '99999999E' }, /satu has a wrong check character/],
  [{ code: 42 }, /code .*leading zeros/],
  [{ code: '' }, /code is missing/],
  [{ username: '1,23457E+11' }, /username .*spreadsheet/],
  [{ username: 2 ** 60 }, /^1 username is not text; put it in quotes$/],
  [{ password: `$2b$10$${'a'.repeat(53)}` }, /password is not an argon2 hash/],
  [{ password: HASH.slice(0, -30) }, /cut short/],
  [{ family_name: 'MÃ¤ki' }, /damaged/],
  [{ family_name: 'Geah??aleaddji' }, /question mark/],
  [{ family_name: 'A\x1b[2J' }, /control character/],
  [{ family_name: 'a'.repeat(201) }, /longer than 200/],
  [{ sukunimi: 'Toinen' }, /sukunimi means the same as family_name/],
  [{ street: 'Testikatu 1', postal_code: 100, city: 'Helsinki' }, /postal_code .*leading zeros/],
  [{ companies: [{ name: 'Oy', businessId: '9999902-7' }] }, /companies\[0\].businessId has a wrong check digit/],
  [{ company_name: 'Oy' }, /business_id is missing/],
])('test mode refuses %j', async (changes, message) => {
  expect(await readOne(changes)).toMatch(message);
});

describe('production', () => {
  const valid = { hetu: HISTORIC_HETU, date_of_birth: '', code: SECRET };
  const inProduction = (changes) => readOne({ ...valid, ...changes }, { mode: 'production' });

  test('takes a TOTP secret in either column, at level substantial', async () => {
    const expected = { secondFactor: { totpSecret: Buffer.from('12345678901234567890') }, assurance: 'substantial' };
    expect(await inProduction({})).toMatchObject(expected);
    expect(await inProduction({ code: '', totp_secret: SECRET.toLowerCase() })).toMatchObject(expected);
  });

  test.each([
    [{ hetu: '010170-999R' }, /hetu is artificial/],
    [{ code: '1234' }, /test mode only/],
    [{ code: SECRET.slice(16) }, /26 to 128/],
    [{ level: 'high' }, /substantial only/],
    [{ password: '123456' }, /shorter than the 8/],
  ])('refuses %j', async (changes, message) => {
    expect(await inProduction(changes)).toMatch(message);
  });
});

describe('a fault is reported on its line', () => {
  const faultsIn = async (lines) => (await read(lines.join('\r\n'))).filter((each) => typeof each === 'string');

  test('past a title, empty rows, a cell of two lines and many chunks', async () => {
    const twoLines = ROW.replace('Åsa Linnéa', '"Åsa\r\nLinnéa"');
    const lines = ['Title', '', HEADER, twoLines, '', ...Array(1000).fill(ROW), `${ROW},extra`];
    expect(await faultsIn(lines)).toEqual([expect.stringMatching(/^1007 - has 8 cells where the header has 7/)]);
  });

  test('for a stray quote, which never joins two users', async () => {
    const stray = ROW.replace('Åsa', '"Åsa');
    expect(await faultsIn([HEADER, ROW, stray])).toEqual([expect.stringMatching(/^3 - .*unclosed quote/)]);
    expect(await faultsIn([HEADER, stray, stray])).toEqual([expect.stringMatching(/^2 - .*unclosed quote/)]);
  });

  test('in JSON, also where the syntax is wrong or the file is cut short', async () => {
    const good = `${JSON.stringify({ ...OBJECT, password: '}"\\' })},`;
    expect(await faultsIn(['[', good, '{ "password": secret },', good.replace('0042', 'x'), good])).toEqual([
      '3 - begins an object that is not valid JSON; check its quotes and commas',
      expect.stringMatching(/^4 code /),
      expect.stringMatching(/^5 - .*cut short/),
    ]);
  });
});

test('a damaged file gives users, faults or a message, and never a crash', async () => {
  const files = fc.constantFrom(CLEAN + ROW, JSON.stringify({ users: [OBJECT, { ...OBJECT, companies: [{}] }] }));
  const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('",\n{}[]\\')))));
  const property = fc.asyncProperty(files, damage, async (file, changes) => {
    const bytes = Buffer.from(file);
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    const result = await read(bytes).catch((error) => error);
    expect(Array.isArray(result) || result instanceof OperatorError).toBe(true);
  });
  await fc.assert(property, { seed: 2026, numRuns: 300 });
});
