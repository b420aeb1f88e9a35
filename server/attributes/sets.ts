// The federations' attributes, less those that share a URI with the profile's. The Swedish labels are machine-written.
import type { NewDefinition } from './definition.js';

type Rules = Pick<NewDefinition, 'syntax' | 'vocabulary'>;

function one(name: string, oid: string, labels: string, rules: Rules = {}): NewDefinition {
  const [fi = name, sv = name, en = name] = labels.split(' | ');
  return { name, uri: `urn:oid:${oid}`, multiple: false, labels: { fi, sv, en }, ...rules };
}

const several: typeof one = (...given) => ({ ...one(...given), multiple: true });
const words = (list: string): Rules => ({ vocabulary: list.split(' ') });

const VIRTU = '1.3.6.1.4.1.31350.1';
const EDU_PERSON = '1.3.6.1.4.1.5923.1.1.1';
const INET_ORG_PERSON = '2.16.840.1.113730.3.1';
const COSINE = '0.9.2342.19200300.100.1';

const HOME = 'Kotiorganisaatio | Hemorganisation | Home organisation';
const ENTITLEMENTS = 'Käyttövaltuudet | Behörigheter | Entitlements';

/** Virtu's schema prints "valiillinen", against its own rule for writing "välillinen". Both are taken. */
const ORGANIZATION_TYPES = words(
  'valtionhallinto kunnallishallinto valillinen-hallinto valiillinen-hallinto muu ' +
    'ministerio virasto liikelaitos kunta kuntayhtyma osakeyhtio muu-organisaatio',
);
const EMPLOYEE_TYPES = words('virkamies tyontekija siviilipalvelus alihankkija muu');
const AFFILIATIONS = words('faculty student staff alum member affiliate employee library-walk-in');

const IN_BOTH = [
  one('cn', '2.5.4.3', 'Koko nimi | Fullständigt namn | Full name'),
  one('displayName', `${INET_ORG_PERSON}.241`, 'Näyttönimi | Visningsnamn | Display name'),
  several('mail', `${COSINE}.3`, 'Sähköpostiosoite | E-postadress | E-mail address', { syntax: 'mail' }),
  one('preferredLanguage', `${INET_ORG_PERSON}.39`, 'Asiointikieli | Kontaktspråk | Preferred language', {
    syntax: 'language',
  }),
];

/** The attributes by which, taken together, a federation's services know a person's account. */
export const IDENTIFYING = [['eduPersonPrincipalName'], ['virtuHomeOrganization', 'virtuLocalID']];

export const SETS: Record<string, NewDefinition[]> = {
  virtu: [
    one('virtuHomeOrganization', `${VIRTU}.5`, HOME, { syntax: 'domain' }),
    one(
      'virtuLocalID',
      `${VIRTU}.8`,
      'Tunniste organisaatiossa | Identifierare i organisationen | ID in the organisation',
    ),
    several(
      'virtuHomeOrganizationType',
      `${VIRTU}.7`,
      'Organisaation tyyppi | Organisationstyp | Type of organisation',
      ORGANIZATION_TYPES,
    ),
    one('virtuEmployeeType', `${VIRTU}.6`, 'Palvelussuhde | Anställningsform | Type of employment', EMPLOYEE_TYPES),
    several('virtuPersonEntitlement', `${VIRTU}.4`, ENTITLEMENTS, { syntax: 'uri' }),
    one('businessCode', '1.2.246.10', 'Y-tunnus | FO-nummer | Business ID', { syntax: 'business-id' }),
    one('employeeNumber', `${INET_ORG_PERSON}.3`, 'Henkilönumero | Anställningsnummer | Employee number'),
    one('authenticationProvider', `${VIRTU}.11`, 'Tunnistuspalvelu | Identifieringstjänst | Authentication provider'),
    ...IN_BOTH,
    several('telephoneNumber', '2.5.4.20', 'Puhelinnumero | Telefonnummer | Telephone number'),
    several('mobile', `${COSINE}.41`, 'Matkapuhelinnumero | Mobilnummer | Mobile number'),
    several('facsimileTelephoneNumber', '2.5.4.23', 'Faksinumero | Faxnummer | Fax number'),
    several('ou', '2.5.4.11', 'Yksikkö | Enhet | Unit'),
    one('initials', '2.5.4.43', 'Nimikirjaimet | Initialer | Initials'),
    one('title', '2.5.4.12', 'Tehtävänimike | Befattning | Job title'),
    // The schema's `street` and `postalCode` are the import's columns for the home address.
    one('virtuStreet', '2.5.4.9', 'Työpaikan katuosoite | Arbetsplatsens gatuadress | Street address at work'),
    one('virtuPostalCode', '2.5.4.17', 'Työpaikan postinumero | Arbetsplatsens postnummer | Postal code at work'),
    one('postOfficeBox', '2.5.4.18', 'Postilokero | Postbox | Post office box'),
    one('postalAddress', '2.5.4.16', 'Postiosoite | Postadress | Postal address'),
    one('l', '2.5.4.7', 'Paikkakunta | Ort | Locality'),
    one('description', '2.5.4.13', 'Kuvaus | Beskrivning | Description'),
    one('businessCategory', '2.5.4.15', 'Toimiala | Bransch | Line of business'),
  ],
  haka: [
    one('eduPersonPrincipalName', `${EDU_PERSON}.6`, 'Käyttäjätunniste | Användaridentitet | User ID', {
      syntax: 'scoped',
    }),
    several(
      'eduPersonScopedAffiliation',
      `${EDU_PERSON}.9`,
      'Rooli organisaatiossa | Roll i organisationen | Role in the organisation',
      { syntax: 'scoped', ...AFFILIATIONS },
    ),
    several('eduPersonAffiliation', `${EDU_PERSON}.1`, 'Rooli | Roll | Role', AFFILIATIONS),
    one('eduPersonPrimaryAffiliation', `${EDU_PERSON}.5`, 'Päärooli | Huvudroll | Primary role', AFFILIATIONS),
    several('eduPersonEntitlement', `${EDU_PERSON}.7`, ENTITLEMENTS, { syntax: 'uri' }),
    one('schacHomeOrganization', '1.3.6.1.4.1.25178.1.2.9', HOME, { syntax: 'domain' }),
    ...IN_BOTH,
  ],
};
