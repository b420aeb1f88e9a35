import type { Texts } from './en.js';

export const fi: Texts = {
  languageName: 'Suomeksi',
  languageLabel: 'Kieli',
  testBanner: 'Tämä on testipalvelu. Henkilöllisyydet ovat keinotekoisia. Älä käytä oikeita tunnuksia.',
  service: 'Tunnistaudut palveluun',
  broker: 'Välittäjä',
  reference: 'Viite',
  step: (number) => `Vaihe ${number}/3`,
  errorPrefix: 'Virhe:',
  noticeLabel: 'Tiedote',
  continue: 'Jatka',
  cancel: 'Keskeytä',
  backToService: 'Palaa palveluun',
  backToLogin: 'Palaa tunnistautumiseen',
  technical: 'Tekniset tiedot palvelulle',
  aboutError: 'Lisätietoa virheestä (englanniksi)',
  yes: 'Kyllä',
  no: 'Ei',
  credentials: { title: 'Tunnistaudu', username: 'Käyttäjätunnus', password: 'Salasana' },
  code: {
    title: 'Anna kertakäyttökoodi',
    label: 'Kertakäyttökoodi',
    hint: 'Avaa todennussovellus ja anna sen näyttämä koodi.',
  },
  approval: {
    title: 'Tarkista tietosi',
    intro: 'Kun hyväksyt, nämä tiedot lähetetään palvelulle välittäjän kautta.',
    nothing: 'Henkilötietoja ei lähetetä. Palvelu saa tietää vain, että sinut on tunnistettu.',
    company: 'Yritys, jota edustat',
    chooseCompany: 'Valitse yritys, jota edustat',
    approve: 'Hyväksy',
    purposes: {
      identification: '',
      'weak-chaining':
        'Palvelu luo sinulle tämän tunnistautumisen perusteella uudet tunnukset. Hyväksy vain, jos olet itse pyytänyt niitä.',
      'strong-chaining':
        'Palvelu myöntää sinulle tämän tunnistautumisen perusteella uuden vahvan tunnistusvälineen. Sillä voi asioida nimissäsi kuten pankkitunnuksillasi. Hyväksy vain, jos olet itse pyytänyt sitä.',
    },
  },
  errors: {
    wrongCredentials:
      'Käyttäjätunnus tai salasana on väärä, tai tunnukset on lukittu. Tarkista tiedot ja yritä uudelleen.',
    wrongCode: 'Koodi on väärä tai jo käytetty. Anna sovelluksen uusin koodi.',
    locked: 'Tunnuksesi on lukittu. Ota yhteyttä pankkiisi.',
    lockedFor: (minutes) =>
      `Tunnuksesi on lukittu liian monen epäonnistuneen yrityksen vuoksi. Yritä uudelleen ${minutes} minuutin kuluttua.`,
    chooseCompany: 'Valitse yritys, jotta voit jatkaa.',
    busy: 'Palvelussa on ruuhkaa. Yritä hetken kuluttua uudelleen.',
    tooManyFailures: 'Verkostasi on tehty liian monta epäonnistunutta yritystä. Yritä myöhemmin uudelleen.',
  },
  messages: {
    returning: { title: 'Palataan palveluun', text: 'Jos mitään ei tapahdu, paina painiketta.' },
    approved: {
      title: 'Sinut on tunnistettu',
      text: 'Hyväksyntäsi on vastaanotettu. Jatka asiointia palaamalla palveluun.',
    },
    finished: {
      title: 'Tunnistautuminen on jo valmis',
      text: 'Sitä ei voi käyttää uudelleen. Voit sulkea tämän sivun tai palata palveluun ja tunnistautua uudelleen.',
    },
    ended: {
      title: 'Tunnistautuminen on päättynyt',
      text: 'Tietojasi ei lähetetty. Palaa palveluun ja aloita alusta.',
    },
    expired: {
      title: 'Aika loppui',
      text: 'Tunnistautuminen on tehtävä 10 minuutin kuluessa. Tietojasi ei lähetetty. Palaa palveluun ja aloita alusta.',
    },
    cookies: {
      title: 'Evästeet on sallittava',
      text: 'Selaimesi ei lähettänyt evästettä, joka suojaa tunnistautumista. Salli tämän sivuston evästeet ja aloita palvelusta uudelleen. Käytä samaa selainta alusta loppuun.',
    },
    forged: {
      title: 'Lomaketta ei voitu hyväksyä',
      text: 'Mitään ei muutettu. Palaa tunnistautumiseen ja yritä uudelleen.',
    },
    unknownLogin: {
      title: 'Tunnistautuminen ei ole enää voimassa',
      text: 'Palaa käyttämääsi palveluun ja aloita alusta.',
    },
    refused: {
      title: 'Tunnistautumista ei voi jatkaa',
      text: 'Palvelun lähettämää pyyntöä ei voitu hyväksyä, eikä tietojasi lähetetty. Palaa palveluun ja yritä uudelleen. Jos virhe toistuu, ilmoita palvelulle alla oleva viite.',
    },
    notFound: { title: 'Sivua ei löydy', text: 'Tunnistautuminen aloitetaan aina palvelusta, jota haluat käyttää.' },
    unavailable: {
      title: 'Tunnistautuminen ei ole juuri nyt käytettävissä',
      text: 'Odota hetki ja lataa sivu uudelleen. Jos häiriö jatkuu, ota yhteyttä pankkiisi ja ilmoita alla oleva viite.',
    },
  },
  genders: { Male: 'Mies', Female: 'Nainen', 'Not Specified': 'Ei määritelty' },
  attributes: {
    FamilyName: 'Sukunimi',
    FirstNames: 'Etunimet',
    DateOfBirth: 'Syntymäaika',
    HETU: 'Henkilötunnus',
    SATU: 'Sähköinen asiointitunnus (SATU)',
    PersonIdentifier: 'Eurooppalainen tunniste (eIDAS)',
    FamilyBirthName: 'Syntymäsukunimi',
    FirstBirthName: 'Syntymäetunimet',
    PlaceOfBirth: 'Syntymäpaikka',
    CurrentAddress: 'Osoite',
    Gender: 'Sukupuoli',
    GivenName: 'Kutsumanimi',
    AuthCachingDisabled: 'Kertakirjautuminen kielletty',
    LegalName: 'Yrityksen nimi',
    LegalPersonIdentifier: 'Yrityksen eurooppalainen tunniste (eIDAS)',
    VATRegistration: 'Arvonlisäverotunniste',
    LegalAddress: 'Yrityksen osoite',
    TaxReference: 'Yrityksen verotunniste',
    BusinessCodes: 'Kaupparekisterin tunniste',
    LEI: 'Oikeushenkilötunnus (LEI)',
    EORI: 'EORI-numero',
    SEED: 'Valmisteveronumero (SEED)',
    SIC: 'Toimialakoodi (SIC)',
  },
};
