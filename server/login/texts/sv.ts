import type { Texts } from './en.js';

export const sv: Texts = {
  languageName: 'På svenska',
  languageLabel: 'Språk',
  testBanner: 'Det här är en testtjänst. Identiteterna är fiktiva. Använd inte riktiga koder.',
  service: 'Du identifierar dig i tjänsten',
  unnamedService: 'Tjänstens namn har inte angetts.',
  broker: 'Förmedlare',
  reference: 'Referens',
  step: (number) => `Steg ${number} av 3`,
  errorPrefix: 'Fel:',
  noticeLabel: 'Driftmeddelande',
  continue: 'Fortsätt',
  cancel: 'Avbryt',
  backToService: 'Tillbaka till tjänsten',
  backToLogin: 'Tillbaka till identifieringen',
  technical: 'Tekniska uppgifter för tjänsten',
  aboutError: 'Mer om felet (på engelska)',
  yes: 'Ja',
  no: 'Nej',
  firstPage: { title: 'Identifiera dig', username: 'Användarnamn', otherMeans: 'Andra sätt att identifiera dig' },
  approval: {
    title: 'Kontrollera dina uppgifter',
    intro: 'När du godkänner skickas dessa uppgifter till tjänsten via förmedlaren.',
    nothing: 'Inga personuppgifter skickas. Tjänsten får bara veta att du har identifierats.',
    lastingId:
      'Tjänsten får en identifierare som gör att den känner igen dig varje gång du identifierar dig. Andra förmedlare får en annan identifierare.',
    company: 'Företaget som du företräder',
    chooseCompany: 'Välj det företag som du företräder',
    approve: 'Godkänn',
    purposes: {
      identification: '',
      'weak-chaining':
        'Tjänsten använder den här identifieringen för att skapa nya inloggningskoder åt dig. Godkänn bara om du själv har bett om dem.',
      'strong-chaining':
        'Tjänsten använder den här identifieringen för att bevilja dig ett nytt verktyg för stark autentisering. Med det kan man uträtta ärenden i ditt namn, precis som med dina bankkoder. Godkänn bara om du själv har bett om det.',
    },
  },
  errors: {
    chooseCompany: 'Välj ett företag för att fortsätta.',
    busy: 'Tjänsten är hårt belastad. Försök igen om en stund.',
    tooManyFailures: 'För många försök från ditt nätverk har misslyckats. Försök igen senare.',
  },
  messages: {
    returning: { title: 'Du återvänder till tjänsten', text: 'Tryck på knappen om inget händer.' },
    approved: {
      title: 'Du har identifierats',
      text: 'Ditt godkännande har tagits emot. Gå tillbaka till tjänsten för att fortsätta.',
    },
    finished: {
      title: 'Identifieringen är redan klar',
      text: 'Den kan inte användas på nytt. Du kan stänga sidan eller gå tillbaka till tjänsten och identifiera dig igen.',
    },
    ended: {
      title: 'Identifieringen har avslutats',
      text: 'Inga uppgifter skickades. Gå tillbaka till tjänsten och börja om.',
    },
    expired: {
      title: 'Tiden tog slut',
      text: 'Identifieringen måste slutföras inom 10 minuter. Inga uppgifter skickades. Gå tillbaka till tjänsten och börja om.',
    },
    cookies: {
      title: 'Kakor måste tillåtas',
      text: 'Din webbläsare skickade inte den kaka som skyddar identifieringen. Tillåt kakor för den här webbplatsen och börja om från tjänsten. Använd samma webbläsare från början till slut.',
    },
    forged: {
      title: 'Formuläret kunde inte godkännas',
      text: 'Inget ändrades. Gå tillbaka till identifieringen och försök igen.',
    },
    unknownLogin: {
      title: 'Identifieringen gäller inte längre',
      text: 'Gå tillbaka till tjänsten som du använde och börja om.',
    },
    refused: {
      title: 'Identifieringen kan inte fortsätta',
      text: 'Tjänstens begäran kunde inte godkännas och inga uppgifter skickades. Gå tillbaka till tjänsten och försök igen. Om felet upprepas, uppge referensen nedan för tjänsten.',
    },
    notFound: {
      title: 'Sidan hittades inte',
      text: 'En identifiering börjar alltid i den tjänst som du vill använda.',
    },
    unavailable: {
      title: 'Identifieringen är inte tillgänglig just nu',
      text: 'Vänta en stund och ladda om sidan. Om störningen fortsätter, kontakta din bank och uppge referensen nedan.',
    },
  },
  genders: { Male: 'Man', Female: 'Kvinna', 'Not Specified': 'Inte angivet' },
  attributes: {
    FamilyName: 'Efternamn',
    FirstNames: 'Förnamn',
    DateOfBirth: 'Födelsedatum',
    HETU: 'Personbeteckning',
    SATU: 'Elektronisk kommunikationskod (SATU)',
    PersonIdentifier: 'Europeisk identifierare (eIDAS)',
    FamilyBirthName: 'Efternamn vid födseln',
    FirstBirthName: 'Förnamn vid födseln',
    PlaceOfBirth: 'Födelseort',
    CurrentAddress: 'Adress',
    Gender: 'Kön',
    GivenName: 'Tilltalsnamn',
    AuthCachingDisabled: 'Samlad inloggning förbjuden',
    LegalName: 'Företagets namn',
    LegalPersonIdentifier: 'Företagets europeiska identifierare (eIDAS)',
    VATRegistration: 'Momsnummer',
    LegalAddress: 'Företagets adress',
    TaxReference: 'Skatteregistreringsnummer',
    BusinessCodes: 'Identifierare i handelsregistret',
    LEI: 'LEI-kod',
    EORI: 'EORI-nummer',
    SEED: 'Punktskattenummer (SEED)',
    SIC: 'Branschkod (SIC)',
  },
};
