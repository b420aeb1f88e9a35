import type { Definition } from '../../attributes/definition.js';

/** Each column's name, and the other headings that people give it. Case, accents and punctuation do not count. */
const USER_COLUMNS = {
  username: ['user', 'user id', 'login', 'käyttäjätunnus', 'käyttäjänimi', 'käyttäjä', 'tunnus'],
  password: ['salasana'],
  password_hash: ['hash', 'salasanatiiviste', 'salasanan tiiviste', 'tiiviste'],
  code: ['fixed code', 'one-time code', 'otp', 'koodi', 'tunnusluku', 'kertakoodi', 'vahvistuskoodi', 'avainluku'],
  totp_secret: ['totp', 'totp-salaisuus', 'totp-avain'],
  hetu: ['personal identity code', 'ssn', 'henkilötunnus', 'sotu'],
  family_name: ['last name', 'surname', 'sukunimi'],
  first_names: ['first name', 'given names', 'etunimet', 'etunimi'],
  date_of_birth: ['birth date', 'dob', 'syntymäaika', 'syntymäpäivä', 'syntymäpäivämäärä'],
  satu: ['sähköinen asiointitunnus'],
  person_identifier: ['eidas', 'eidas id', 'eidas identifier', 'eidas-tunniste'],
  given_name: ['kutsumanimi'],
  family_birth_name: ['syntymäsukunimi', 'omaa sukua'],
  first_birth_name: ['first birth names', 'syntymäetunimet'],
  place_of_birth: ['birth place', 'syntymäpaikka', 'syntymäkotikunta'],
  gender: ['sex', 'sukupuoli'],
  street: ['street address', 'address', 'katuosoite', 'lähiosoite', 'osoite'],
  street_number: ['talon numero'],
  postal_code: ['postcode', 'zip', 'postinumero'],
  locality: ['city', 'postitoimipaikka', 'kaupunki', 'paikkakunta'],
  country: ['maa', 'maakoodi'],
  level: ['assurance', 'loa', 'taso', 'varmuustaso'],
  locked: ['lukittu'],
};

/** A number after the heading, as in `business_id_2`, makes it the column of a further company. */
const COMPANY_COLUMNS = {
  company_name: ['company', 'legal name', 'yritys', 'yrityksen nimi', 'toiminimi'],
  business_id: ['vat registration', 'vat number', 'vat', 'y-tunnus', 'alv-numero', 'alv-tunnus'],
  legal_person_identifier: ['yrityksen eidas-tunniste'],
  company_street: ['company street address', 'company address', 'yrityksen katuosoite', 'yrityksen osoite'],
  company_street_number: ['yrityksen talon numero'],
  company_postal_code: ['yrityksen postinumero'],
  company_locality: ['company city', 'yrityksen postitoimipaikka'],
  company_country: ['yrityksen maa'],
  tax_reference: ['verotunniste'],
  business_codes: ['euid'],
  lei: ['lei-tunnus'],
  eori: ['eori-numero'],
  seed: ['valmisteveronumero'],
  sic: ['toimialakoodi'],
};

export type UserField = keyof typeof USER_COLUMNS;
export type CompanyField = keyof typeof COMPANY_COLUMNS;
export type Field = UserField | CompanyField | `defined:${string}`;

export const USER_FIELDS = Object.keys(USER_COLUMNS) as UserField[];
export const COMPANY_FIELDS = Object.keys(COMPANY_COLUMNS) as CompanyField[];

export interface Column {
  field: Field;
  /** Counted from 1. It is 0 for a column about the person. */
  company: number;
  /** As the file has it, for messages. */
  heading: string;
  definition?: Definition;
}

/** Between the values of a defined attribute. */
export const VALUE_SEPARATOR = '|';

export interface Cell {
  column: Column;
  text: string;
  /** A person typed it at a prompt, so no export can have damaged it. */
  isTyped?: boolean;
}

export interface Fault {
  column?: string;
  cause: string;
}

/** One user as a file gives it, before any check of the values. */
export interface SourceRow {
  /** Such as `line 7`. */
  place: string;
  line?: number;
  cells: Cell[];
  /** What the reader found wrong with the row's form. */
  faults: Fault[];
}

export type Content = Pick<SourceRow, 'cells' | 'faults'>;

export interface Source {
  name: string;
  guessedEncoding?: string;
  /** Reads from the beginning each time. Without `definedColumnOf`, no defined attribute has a column. */
  rows(definedColumnOf?: ColumnFinder): AsyncIterable<SourceRow> | Iterable<SourceRow>;
  /** Headings that name no column of ours. Complete once the rows have been read. */
  ignored: Set<string>;
}

export function simplify(heading: string): string {
  return heading
    .normalize('NFD')
    .toLowerCase()
    .replace(/[^a-z0-9]/g, '');
}

function index<Name extends string>(columns: Record<Name, string[]>): Map<string, Name> {
  const entries = Object.entries(columns) as [Name, string[]][];
  return new Map(entries.flatMap(([field, others]) => [field, ...others].map((name) => [simplify(name), field])));
}

const USER_FIELD_BY_NAME = index(USER_COLUMNS);
const COMPANY_FIELD_BY_NAME = index(COMPANY_COLUMNS);

/** Every object of a JSON file repeats the same few headings. */
const simplified = new Map<string, string>();
const MAX_REMEMBERED = 1000;

export function columnOf(heading: string): Column | undefined {
  const start = heading.slice(0, 100);
  const name = simplified.get(start) ?? simplify(start);
  if (simplified.size < MAX_REMEMBERED) simplified.set(start, name);
  const userField = USER_FIELD_BY_NAME.get(name);
  if (userField) return { field: userField, company: 0, heading };
  const companyField = COMPANY_FIELD_BY_NAME.get(name.replace(/\d+/, ''));
  return companyField && { field: companyField, company: Number(/\d+/.exec(name)?.[0]) || 1, heading };
}

export type ColumnFinder = (heading: string) => Column | undefined;

/** A defined attribute's heading is its name or its URI. */
export function definedColumns(definitions: readonly Definition[]): ColumnFinder | undefined {
  if (definitions.length === 0) return undefined;
  const byName = new Map(definitions.map((definition) => [simplify(definition.name), definition]));
  return (heading) => {
    const definition = byName.get(simplify(heading.slice(0, 100))) ?? definitions.find(({ uri }) => uri === heading);
    return definition && { field: `defined:${definition.name}`, company: 0, heading, definition };
  };
}
