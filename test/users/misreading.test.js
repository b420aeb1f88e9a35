import iconv from 'iconv-lite';
import { sourceOf } from '../../dist/server/users/import/file.js';
import { read } from './reading.js';

const USER = {
  username: 'tero',
  password: 'salainen',
  code: '1234',
  hetu: '010170-999R',
  family_name: 'Testi',
  first_names: 'Tero',
};
const HEADER = Object.keys(USER).join();
const ROW = Object.values(USER).join();
const OTHER = 'liisa,salainen,1234,010594Y9032,Koe,Liisa';
const ADDRESS = { street: 'Testikatu', postal_code: '00100', locality: 'Helsinki' };
const COMPANY = { company_name: 'Testi Oy', business_id: '9999902-8' };

function fileOf(changes) {
  const user = { ...USER, ...changes };
  const cells = Object.values(user).map((value) => `"${value.replaceAll('"', '""')}"`);
  return `${Object.keys(user).join()}\n${cells.join()}\n`;
}

const readOne = async (changes) => (await read(fileOf(changes)))[0];
const summary = (each) => (each.person ? `${each.username} ${each.person.FirstNames} ${each.person.FamilyName}` : each);
const readLines = async (...lines) => (await read(lines.join('\r\n'))).map(summary);
const fault = (pattern) => expect.stringMatching(pattern);
const BOTH = ['tero Tero Testi', 'liisa Liisa Koe'];

describe('no user is dropped', () => {
  test('above the header, whatever the separator, and also with a mistyped HETU', async () => {
    const above = [ROW, ROW.replaceAll(',', ';'), ROW.replace('-999R', '999')];
    expect(await readLines('Users, 21.12.2026', ...above, HEADER, OTHER)).toEqual([
      ...[2, 3, 4].map((line) => fault(`^${line} - .*above the header on line 5`)),
      BOTH[1],
    ]);
  });

  test('from joined exports, whose columns may differ', async () => {
    const swapped = '\uFEFF"username",password,code,hetu,Etunimet,Sukunimi,gender';
    expect(await readLines(HEADER, ROW, swapped, 'liisa,salainen,1234,010594Y9032,Liisa,Koe,F')).toEqual(BOTH);
    expect(await readLines(HEADER, ROW + HEADER, OTHER)).toEqual([fault(/^2 - has 11 cells/), BOTH[1]]);
  });

  test("on the header's line", async () => {
    expect(await readLines(`${HEADER},note${ROW}`, OTHER)).toEqual([fault(/^1 - .*header and a user/), BOTH[1]]);
    const foreign = `${HEADER},erik,salainen,1234,SE/FI/123456A,Prov,Erik`;
    expect(await readLines(HEADER, ROW, foreign)).toEqual([BOTH[0], fault(/^3 - has 12 cells/)]);
  });

  test('between two stray quotes', async () => {
    const lines = [`${HEADER},note,more`, `${ROW},"a`, `${OTHER}"`];
    expect(await readLines(...lines)).toEqual([fault(/^2 - has an unclosed quote/)]);
  });

  const user = JSON.stringify(USER);
  test.each([
    [`[${user.slice(0, -1)},${user.slice(1)}]`, /"username" is repeated/],
    [`[${user.slice(0, -1)},"h\\u0065tu":"010594Y9032"}]`, /"hetu" is repeated/],
    [`[${user.slice(0, -1)},"address":{"city":"A","city":"B"}}]`, /"city" is repeated/],
    [`{"users":[${user}],"users":[${user}]}`, /"users" is repeated/],
    [`{"users":[${user}],"more":{"staff":[${user}]}}`, /users outside it/],
    [`[${user.slice(0, -1)},"spouse":${user}}]`, /spouse holds a user/],
    [`[${user}][${user}]`, /joined/],
  ])('from JSON %#', async (json, cause) => {
    expect((await read(json)).at(-1)).toMatch(cause);
  });
});

describe('cells', () => {
  const quoted = (line) => `"${line.replaceAll('"', '""')}"`;
  const lines = [HEADER, ROW.replace('Testi', '"Testi"'), OTHER];

  test.each(
    Object.entries({
      'semicolons after each line': lines.map((line) => `${line};;`),
      'commas after each line': lines.map((line) => `${line.replaceAll(',', ';')},,`),
      'an empty cell after a required one': [HEADER, `${ROW},`, `${OTHER},,`],
      'empty cells after empty optional ones': [`${HEADER},given_name,email`, `${ROW},,,`, `${OTHER},,,,`],
      'a title with a time in it': ['Export 211226-0930,,,', ...lines],
      'every line in quotes': lines.map(quoted),
      'one line in quotes, and semicolons': [`${HEADER};`, `${quoted(lines[1])};`, ';', `${OTHER};`],
      "psql's table": [HEADER, '----+----', ROW, OTHER, '(2 rows)'].map((line) => line.replaceAll(',', ' | ')),
      "sqlcmd's rule and count": [HEADER, '---,---', ROW, OTHER, '', '(2 rows affected)', '\x1a'],
      "PowerShell's type line": ['#TYPE System.Management.Automation.PSCustomObject', ...lines],
    }),
  )('are read clean of %s', async (_, content) => {
    expect(await readLines(...content)).toEqual(BOTH);
  });

  test.each([
    [`${HEADER},given_name`, ROW.replace('Testi', 'Testi, von') + ',', /8 cells where the header has 7/],
    [`${HEADER},email`, ROW.replace('Testi', 'Testi, von') + ',', /8 cells where the header has 7/],
    [`${HEADER},`, ROW.replace('Testi', 'Testi, von'), /more cells than the header has names/],
    [`${HEADER},given_name`, ROW.replace('Testi', 'Testi, Jr'), /first_names is a suffix/],
    [`${HEADER};;`, `${ROW};;a note`, /more cells/],
    [HEADER, `${ROW};;;`, /first_names has a separator/],
    [HEADER, `${ROW}"`, /first_names has quotes/],
    [HEADER, ROW.replace('Testi', '"""Testi"""'), /family_name has quotes/],
  ])('that moved or kept debris are refused: %s / %s', async (header, row, cause) => {
    expect(await readLines(header, row)).toEqual([fault(cause)]);
  });
});

describe('leftovers', () => {
  const ERRORS = '#N/A #VALUE! #DIV/0! #NAME? #PUUTTUU! #ARVO! #TYHJÄ! #SAKNAS! #VÄRDEFEL! #Saknas Err:502 #####';
  const NUMBERS = ['1.23457E+11', '1,23457E+11', '1E+15', '1.2345678E7', '123456.0', '12345678901234500'];

  test.each([...ERRORS.split(' '), ...NUMBERS, 'NaN', 'N/A'])('%s is refused in every column', async (value) => {
    for (const column of ['username', 'password', 'family_name', 'given_name', 'street', 'company_name', 'sic']) {
      expect(await readOne({ ...ADDRESS, ...COMPANY, [column]: value })).toMatch(new RegExp(`^2 ${column} `));
    }
  });

  test.each(['NULL', 'NULL  ', '\\N', '(null)'])('%s is no value', async (value) => {
    const optional = { given_name: value, password_hash: value, street: value, company_name: value, locked: value };
    expect(await readOne(optional)).toEqual(await readOne({}));
    for (const column of ['username', 'password', 'family_name']) {
      expect(await readOne({ [column]: value })).toMatch(`2 ${column} is a database's null marker`);
    }
  });

  test.each([
    ...['null', 'nan', 'NA', 'TRUE', 'EPÄTOSI', 'Tero NULL', 'System.Object[]', "O\\'Koe", 'M&auml;ki'].map((name) => ({
      first_names: name,
    })),
    ...['=B2', '=Taul1!$B$2', '3-Jan', '010170-999R', 'A;B', '"Koe', "b'Koe'", "['Koe']", 'Koe\\r', 'O&apos;Koe'].map(
      (name) => ({ family_name: name }),
    ),
    ...['J{rvinen', 'Yrj|', 'M[KINEN', 'M%E4ki', 'M\\303\\244ki'].map((name) => ({ family_name: name })),
    { password: '#N/A ' },
    { given_name: 'None' },
    { family_name: 'None', first_names: 'None' },
    { street_number: '1.maalis', ...ADDRESS },
    { postal_code: '1067', country: 'DE', street: 'Teststrasse 1', locality: 'Dresden' },
    { date_of_birth: '1900-01-01 00:00:00.000', hetu: '', satu: '99999999D' },
    { date_of_birth: '1.1.70', hetu: '', satu: '99999999D' },
    { date_of_birth: '1.1.71' },
  ])('%j is refused', async (changes) => {
    expect(await readOne(changes)).toMatch(new RegExp(`^2 ${Object.keys(changes)[0]} `));
  });

  test.each([
    ['1.23457E+11', /^1 password .* rounded/],
    ['1e7', /^1 password .* rounded/],
    ['false', /^1 password is not text/],
  ])('the JSON value %s is no password', async (value, cause) => {
    expect(await read(JSON.stringify(USER).replace('"salainen"', value))).toEqual([fault(cause)]);
  });

  test('an exponent is left alone in JSON text, and in an unknown member', async () => {
    const json = JSON.stringify({ ...USER, password: 'a":1e7,', balance: 1e21, locked: true });
    expect(await read(json)).toMatchObject([{ password: { plain: 'a":1e7,' }, lockedByOperator: true }]);
  });

  test.each(['Null', 'Nan', 'Na', 'None', 'True', 'Nil', 'Sant', 'Err', "'t Hart"])('%s is a name', async (name) => {
    expect((await readOne({ family_name: name })).person.FamilyName).toBe(name);
    expect((await readOne({ first_names: name, given_name: name })).person.GivenName).toBe(name);
  });

  test('other values that only resemble them are kept', async () => {
    for (const password of [
      '#SECRET!',
      '1e5',
      'what?now',
      'a;b;',
      'sala€sana',
      'KESÄ€2024',
      'System.Admin1',
      '1234567890123456',
    ]) {
      expect((await readOne({ password })).password).toEqual({ plain: password });
    }
    for (const name of ['Why Not? Oy', '#1 Pizza Oy', 'Café™ Ab', 'Oy ”Hyvä” Ab', 'm² Oy', 'ÄSSÄ™ Oy', '1.0 Oy']) {
      expect((await readOne({ ...COMPANY, company_name: name })).companies[0].LegalName).toBe(name);
    }
    expect(await readOne({ ...ADDRESS, country: 'NA', username: 'nan' })).toMatchObject({ username: 'nan' });
    expect(await readOne({ username: '="12345678901234500"' })).toMatchObject({ username: '12345678901234500' });
  });

  test.each(['1.5.94', '5/1/94', '01/05/94', '94-05-01', '5/1/1994 12:00:00 AM', '1994-05-01 00:00:00+03'])(
    'the HETU settles the date %s',
    async (date) => {
      expect((await readOne({ hetu: '010594Y9032', date_of_birth: date })).person.DateOfBirth).toBe('1994-05-01');
    },
  );

  test.each([{ first_names: '' }, { family_name: '' }, { first_names: '-' }])('%j gets advice', async (changes) => {
    expect(await readOne(changes)).toMatch(/only one name, give it as both/);
  });
});

describe('encodings', () => {
  const NORDIC =
    'Mäkinen MÄKINEN Björn Yrjö Väinö Åke Äijälä Sjöström Linnéa René Müller Keskiö Töölö ÄÄRI Søren'.split(' ');
  const WESTERN = [
    ...NORDIC,
    ...'Šimon Miloš Tšehov Nataša Žukov Anže François Guðrún Þór Þuríður Ivanovitš Paršin Zoë João O’Koe'.split(' '),
  ];
  const BALTIC = 'Bērziņš Šarūnas Žukauskaitė Jānis Stankevičius'.split(' ');
  const SAMI = 'Geahččaleaddji Áŋŧe Đuoššá Ǯiǧǩâž ǮIǦǨÂŽ Bášši Ášša Mä´rjj Sääʹm Äšš'.split(' ');
  const nameIn = async (bytes) => {
    const [result] = await read(bytes).catch((error) => [error.message]);
    return result.person?.FamilyName ?? result;
  };

  test.each([...WESTERN, ...BALTIC, ...SAMI, 'Mäkelä–Aho', 'Nguyễn', 'Иванов', 'Παππάς', '王小明'])(
    '%s is kept',
    async (name) => {
      expect(await nameIn(fileOf({ family_name: name }))).toBe(name);
      expect(await nameIn(fileOf({ family_name: name.toUpperCase() }))).toBe(name.toUpperCase().normalize());
    },
  );

  test.each(WESTERN)('%s is read from Windows-1252, as a guess', async (name) => {
    const bytes = iconv.encode(fileOf({ family_name: name }), 'windows-1252');
    expect(await nameIn(bytes)).toBe(name);
    expect(sourceOf(bytes, 'file').guessedEncoding).toBe('windows-1252');
    expect(sourceOf(bytes, 'file', 'windows-1252').guessedEncoding).toBeUndefined();
  });

  test.each([
    ...NORDIC.flatMap((name) => ['macintosh', 'cp850'].map((encoding) => [name, encoding])),
    ...BALTIC.map((name) => [name, 'windows-1257']),
    ['Đuoššá', 'iso-8859-10'],
    ['Tšehov', 'iso-8859-15'],
    ['Иванов', 'windows-1251'],
    ['Yılmaz', 'windows-1254'],
  ])('%s in %s is refused until the encoding is named', async (name, encoding) => {
    const bytes = iconv.encode(fileOf({ family_name: name }), encoding);
    expect(await nameIn(bytes)).toContain('--encoding');
    expect((await read(bytes, { encoding }))[0].person.FamilyName).toBe(name);
  });

  test.each([...NORDIC, ...BALTIC, 'Šimon', 'Martín', 'Niccolò', 'Đuoššá', 'O’Koe', 'Иванов', 'Nguyễn', '王小明'])(
    '%s encoded twice is refused in every text column',
    async (name) => {
      for (const misread of ['windows-1252', 'latin1'].map((encoding) => iconv.decode(Buffer.from(name), encoding))) {
        for (const column of ['username', 'password', 'family_name', 'street', 'company_name']) {
          expect(await readOne({ ...ADDRESS, ...COMPANY, [column]: misread })).toMatch(`2 ${column} has letters`);
        }
      }
    },
  );

  test.each([
    'MŠkinen',
    'M„kinen',
    'M√§kinen',
    'M├ñkinen',
    'M‰kinen',
    'Bj÷rn',
    'Bjšrn',
    'Mдkinen',
    'M盲kinen',
    'M?kinen',
  ])('%s is refused in UTF-8 too', async (name) => {
    for (const column of ['family_name', 'street', 'company_name']) {
      expect(await readOne({ ...ADDRESS, ...COMPANY, [column]: name })).toMatch(/^2 .* encoding/);
    }
  });
});
