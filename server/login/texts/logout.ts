import type { Language } from '../language.js';

const en = {
  title: 'Logging out',
  outcomes: {
    ended: 'Your identification has ended. The service can no longer use it to fetch your details from the bank.',
    'no-session': '',
    refused: 'The logout request from the service could not be accepted, so nothing was ended.',
  },
  noSession: 'Identifying yourself does not leave you logged in to the bank, so there is no session to close here.',
  othersTitle: 'Other services may still be open',
  others:
    'This page does not log you out of any service or of your online bank. Log out of each one separately, and then close all browser windows.',
};

const fi: typeof en = {
  title: 'Uloskirjautuminen',
  outcomes: {
    ended: 'Tunnistautumisesi on päättynyt. Palvelu ei voi enää hakea sen avulla tietojasi pankista.',
    'no-session': '',
    refused: 'Palvelun uloskirjautumispyyntöä ei voitu hyväksyä, joten mitään ei päätetty.',
  },
  noSession: 'Tunnistautuminen ei jätä sinua kirjautuneeksi pankkiin, joten täällä ei ole suljettavaa istuntoa.',
  othersTitle: 'Muut palvelut voivat olla yhä auki',
  others:
    'Tämä sivu ei kirjaa sinua ulos mistään palvelusta eikä verkkopankista. Kirjaudu ulos jokaisesta erikseen ja sulje sitten kaikki selaimen ikkunat.',
};

const sv: typeof en = {
  title: 'Utloggning',
  outcomes: {
    ended:
      'Din identifiering har avslutats. Tjänsten kan inte längre använda den för att hämta dina uppgifter från banken.',
    'no-session': '',
    refused: 'Tjänstens begäran om utloggning kunde inte godkännas, så ingenting avslutades.',
  },
  noSession: 'Identifieringen lämnar dig inte inloggad hos banken, så det finns ingen session att stänga här.',
  othersTitle: 'Andra tjänster kan fortfarande vara öppna',
  others:
    'Den här sidan loggar inte ut dig från någon tjänst eller från nätbanken. Logga ut från var och en separat och stäng sedan alla webbläsarfönster.',
};

/** The Finnish and Swedish texts are machine-written. */
export const LOGOUT_TEXTS: Record<Language, typeof en> = { fi, sv, en };
