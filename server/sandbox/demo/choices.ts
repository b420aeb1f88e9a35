import { DEMO_SERVICE_NAME } from '../../../seeds/demo-broker.js';
import type { Choices } from '../../client/broker-client.js';
import {
  LEGAL_PERSON_ATTRIBUTES,
  NAME_AND_BIRTH,
  NATURAL_PERSON_ATTRIBUTES,
  PERSON_IDENTIFIERS,
} from '../../ftn/attributes.js';
import { LEVELS } from '../../ftn/levels.js';
import type { Protocol } from '../../ftn/profile.js';
import { Refusal } from '../../platform/errors.js';
import type { SandboxDoor } from '../door.js';
import { sandboxProblems } from '../problems.js';
import { MAX_SERVICE_NAME_LENGTH } from '../../login/admission.js';

const IN_SCOPES: string[] = [...NAME_AND_BIRTH, ...PERSON_IDENTIFIERS];
const OPTIONAL_CLAIMS = Object.entries(NATURAL_PERSON_ATTRIBUTES).flatMap(([name, claim]) =>
  IN_SCOPES.includes(name) ? [] : claim,
);

/** Each checkbox of the form, with the scope values that it adds. The first is checked at first. */
export const DATA_CHOICES = [
  { value: 'ftn_hetu', label: 'Name, date of birth and HETU', hint: 'ftn_hetu', scopes: ['ftn_hetu'] },
  { value: 'ftn_satu', label: 'Name, date of birth and SATU', hint: 'ftn_satu', scopes: ['ftn_satu'] },
  {
    value: 'ftn_personidentifier',
    label: 'Name, date of birth and eIDAS identifier',
    hint: 'ftn_personidentifier',
    scopes: ['ftn_personidentifier'],
  },
  {
    value: 'optional',
    label: 'Address and other optional data',
    hint: 'claims by their names',
    scopes: OPTIONAL_CLAIMS,
  },
  {
    value: 'company',
    label: 'The company that the person represents',
    hint: 'claims by their names',
    scopes: Object.values(LEGAL_PERSON_ATTRIBUTES),
  },
];

type Selects = Record<'protocol' | 'level' | 'language', { label: string; options: Record<string, string> }>;

/** Each select of the form: its values with their labels. The first is the default. */
export function selectsFor(doors: SandboxDoor[]): Selects {
  return {
    protocol: { label: 'Protocol', options: Object.fromEntries(doors.map((door) => [door.protocol, door.demo.label])) },
    level: {
      label: 'Level of assurance',
      options: { [LEVELS.loatest2]: 'Substantial (loatest2)', [LEVELS.loatest3]: 'High (loatest3)' },
    },
    language: { label: 'Language of the login pages', options: { en: 'English', fi: 'Finnish', sv: 'Swedish' } },
  };
}

function invalid(note: string, expected: unknown, received: unknown): Refusal {
  return new Refusal(sandboxProblems['demo-choice-invalid'], { note, expected, received });
}

/** A field that is left out has its default, so a script can post an empty form. */
export function readChoices(form: URLSearchParams, selects: Selects): Choices & { protocol: Protocol } {
  function selected(name: keyof Selects): string {
    const values = Object.keys(selects[name].options);
    const value = form.get(name) || values[0];
    if (!value || !values.includes(value)) throw invalid(name, values, value);
    return value;
  }

  // A browser sends no field for a box that is not checked, but it always sends the selects.
  const checked = form.has('scope') || form.has('level') ? form.getAll('scope') : ['ftn_hetu'];
  const known = DATA_CHOICES.map(({ value }) => value);
  if (!checked.every((value) => known.includes(value))) throw invalid('scope', known, checked);
  const serviceName = form.get('service') ?? DEMO_SERVICE_NAME;
  if (serviceName.length > MAX_SERVICE_NAME_LENGTH || /[\p{Cc}\ufffe\uffff]/u.test(serviceName)) {
    throw invalid('service', `at most ${MAX_SERVICE_NAME_LENGTH} printable characters`, serviceName);
  }
  return {
    protocol: selected('protocol'),
    scopes: DATA_CHOICES.filter(({ value }) => checked.includes(value)).flatMap(({ scopes }) => scopes),
    level: selected('level'),
    language: selected('language'),
    serviceName,
  };
}
