import type { Language } from '../../login/language.js';
import { PASSWORD_LENGTH } from '../../users/passwords.js';

const { minInProduction: min, max } = PASSWORD_LENGTH;

const en = {
  title: 'A password and an authenticator app',
  password: 'New password',
  passwordHint: `At least ${min} characters. A few unrelated words make a good one. Do not use it anywhere else.`,
  repeat: 'New password again',
  scan: 'Scan this QR code with your authenticator app.',
  qrLabel: 'QR code for an authenticator app. The same key follows as text.',
  secret: 'Or type this key into the app:',
  openApp: 'Open in an authenticator app on this device',
  code: 'One-time code',
  codeHint: 'The six digits that the app shows.',
  save: 'Save and activate',
  failures: {
    'password-form': `The password must have ${min} to ${max} ordinary characters. Choose another.`,
    'password-guessable': 'The password is too easy to guess. Avoid common passwords, repetition and your own details.',
    'repeat-differs': 'The two passwords differ. Type them again.',
    'code-wrong': 'The one-time code is wrong. Type your password again, and the newest code from the app.',
  },
};

/** The Finnish and Swedish texts are machine-written. */
export const ENROLMENT_TEXTS: Record<Language, typeof en> = {
  en,
  fi: {
    title: 'Salasana ja todennussovellus',
    password: 'Uusi salasana',
    passwordHint: `Vähintään ${min} merkkiä. Muutama toisiinsa liittymätön sana on hyvä salasana. Älä käytä sitä muualla.`,
    repeat: 'Uusi salasana uudelleen',
    scan: 'Lue tämä QR-koodi todennussovelluksellasi.',
    qrLabel: 'QR-koodi todennussovellukselle. Sama avain on alla tekstinä.',
    secret: 'Tai kirjoita sovellukseen tämä avain:',
    openApp: 'Avaa tämän laitteen todennussovelluksessa',
    code: 'Kertakäyttökoodi',
    codeHint: 'Sovelluksen näyttämät kuusi numeroa.',
    save: 'Tallenna ja ota käyttöön',
    failures: {
      'password-form': `Salasanassa on oltava ${min}–${max} tavallista merkkiä. Valitse toinen salasana.`,
      'password-guessable': 'Salasana on liian helppo arvata. Vältä yleisiä salasanoja, toistoa ja omia tietojasi.',
      'repeat-differs': 'Salasanat eivät ole samat. Kirjoita ne uudelleen.',
      'code-wrong': 'Kertakäyttökoodi on väärä. Kirjoita salasana uudelleen ja anna sovelluksen uusin koodi.',
    },
  },
  sv: {
    title: 'Lösenord och autentiseringsapp',
    password: 'Nytt lösenord',
    passwordHint: `Minst ${min} tecken. Några ord utan samband blir ett bra lösenord. Använd det inte någon annanstans.`,
    repeat: 'Nytt lösenord igen',
    scan: 'Skanna den här QR-koden med din autentiseringsapp.',
    qrLabel: 'QR-kod för en autentiseringsapp. Samma nyckel följer som text.',
    secret: 'Eller skriv in den här nyckeln i appen:',
    openApp: 'Öppna i en autentiseringsapp på den här enheten',
    code: 'Engångskod',
    codeHint: 'De sex siffror som appen visar.',
    save: 'Spara och aktivera',
    failures: {
      'password-form': `Lösenordet ska ha ${min}–${max} vanliga tecken. Välj ett annat.`,
      'password-guessable':
        'Lösenordet är för lätt att gissa. Undvik vanliga lösenord, upprepning och dina egna uppgifter.',
      'repeat-differs': 'Lösenorden är olika. Skriv dem igen.',
      'code-wrong': 'Engångskoden är fel. Skriv lösenordet igen och ange den senaste koden från appen.',
    },
  },
};
