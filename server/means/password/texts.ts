import type { Language } from '../../login/language.js';

const en = {
  password: 'Password',
  codeTitle: 'Enter your one-time code',
  codeLabel: 'One-time code',
  codeHint: 'Open your authenticator app and enter the code that it shows.',
  wrongCredentials: 'The username or password is wrong, or the account is locked. Check them and try again.',
  wrongCode: 'The code is wrong or has already been used. Enter the newest code from your app.',
  locked: 'Your account is locked. Contact your bank.',
  lockedFor: (minutes: number): string =>
    `Your account is locked after too many failed attempts. Try again in ${minutes} min.`,
};

export type PasswordTexts = typeof en;

/** The Finnish and Swedish texts are machine-written. */
export const PASSWORD_TEXTS: Record<Language, PasswordTexts> = {
  en,
  fi: {
    password: 'Salasana',
    codeTitle: 'Anna kertakäyttökoodi',
    codeLabel: 'Kertakäyttökoodi',
    codeHint: 'Avaa todennussovellus ja anna sen näyttämä koodi.',
    wrongCredentials:
      'Käyttäjätunnus tai salasana on väärä, tai tunnukset on lukittu. Tarkista tiedot ja yritä uudelleen.',
    wrongCode: 'Koodi on väärä tai jo käytetty. Anna sovelluksen uusin koodi.',
    locked: 'Tunnuksesi on lukittu. Ota yhteyttä pankkiisi.',
    lockedFor: (minutes) =>
      `Tunnuksesi on lukittu liian monen epäonnistuneen yrityksen vuoksi. Yritä uudelleen ${minutes} minuutin kuluttua.`,
  },
  sv: {
    password: 'Lösenord',
    codeTitle: 'Ange din engångskod',
    codeLabel: 'Engångskod',
    codeHint: 'Öppna din autentiseringsapp och ange koden som den visar.',
    wrongCredentials:
      'Användarnamnet eller lösenordet är fel, eller så är kontot låst. Kontrollera uppgifterna och försök igen.',
    wrongCode: 'Koden är fel eller har redan använts. Ange den senaste koden från appen.',
    locked: 'Ditt konto är låst. Kontakta din bank.',
    lockedFor: (minutes) => `Ditt konto är låst efter för många misslyckade försök. Försök igen om ${minutes} min.`,
  },
};
