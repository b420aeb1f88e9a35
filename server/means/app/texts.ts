import type { Language } from '../../login/language.js';

const en = {
  offer: "Use the bank's app",
  offerHint: 'Enter your username above. No password is needed.',
  waitingTitle: "Approve in the bank's app",
  stillWaitingTitle: "Still waiting for your approval in the bank's app",
  instruction: 'Open the app on your phone. Approve only if it shows this same code.',
  code: 'Code',
  movesOn: 'This page moves on by itself once you have answered. If it does not, press Continue.',
  nothingThere: 'Nothing in the app? Go back and check your username.',
  leave: 'Go back or identify another way',
  phone: 'Open the simulated phone (new tab)',
  /** By the reason in the audit record. */
  failures: {
    'app-no-user-id': "Enter your username to use the bank's app.",
    'app-too-many': 'Too many requests have been sent to the app. Wait 10 minutes, or identify another way.',
    'app-denied': 'The request was denied in the app. Try again, or identify another way.',
    'app-expired':
      'The request expired before it was approved in the app. Check your username and try again, or identify another way.',
    'app-unavailable': "The bank's app is unavailable right now. Try again later, or identify another way.",
    'app-invalid-answer':
      "The answer from the bank's app could not be accepted. Identify another way, or contact your bank.",
    'app-level-not-met': 'The app did not identify you as strongly as this service needs. Identify another way.',
    'app-not-a-user': 'Your app cannot be used for this identification. Identify another way, or contact your bank.',
    'app-locked': 'Your account is locked. Contact your bank.',
  },
};

export type AppFailure = keyof typeof en.failures;

/** The Finnish and Swedish texts are machine-written. */
export const APP_TEXTS: Record<Language, typeof en> = {
  en,
  fi: {
    offer: 'Käytä pankin sovellusta',
    offerHint: 'Anna käyttäjätunnus yllä. Salasanaa ei tarvita.',
    waitingTitle: 'Hyväksy pankin sovelluksessa',
    stillWaitingTitle: 'Odotamme yhä hyväksyntääsi pankin sovelluksessa',
    instruction: 'Avaa sovellus puhelimessasi. Hyväksy vain, jos siinä näkyy tämä sama koodi.',
    code: 'Koodi',
    movesOn: 'Sivu siirtyy eteenpäin itsestään, kun olet vastannut. Jos näin ei käy, paina Jatka.',
    nothingThere: 'Eikö sovelluksessa näy mitään? Palaa takaisin ja tarkista käyttäjätunnus.',
    leave: 'Palaa tai tunnistaudu muulla tavalla',
    phone: 'Avaa simuloitu puhelin (uusi välilehti)',
    failures: {
      'app-no-user-id': 'Anna käyttäjätunnus, jotta voit käyttää pankin sovellusta.',
      'app-too-many':
        'Sovellukseen on lähetetty liian monta pyyntöä. Odota 10 minuuttia tai tunnistaudu muulla tavalla.',
      'app-denied': 'Pyyntö hylättiin sovelluksessa. Yritä uudelleen tai tunnistaudu muulla tavalla.',
      'app-expired':
        'Pyyntö vanheni ennen kuin se hyväksyttiin sovelluksessa. Tarkista käyttäjätunnus ja yritä uudelleen tai tunnistaudu muulla tavalla.',
      'app-unavailable':
        'Pankin sovellus ei ole juuri nyt käytettävissä. Yritä myöhemmin tai tunnistaudu muulla tavalla.',
      'app-invalid-answer':
        'Pankin sovelluksen vastausta ei voitu hyväksyä. Tunnistaudu muulla tavalla tai ota yhteyttä pankkiisi.',
      'app-level-not-met':
        'Sovellus ei tunnistanut sinua niin vahvasti kuin palvelu vaatii. Tunnistaudu muulla tavalla.',
      'app-not-a-user':
        'Sovellustasi ei voi käyttää tähän tunnistautumiseen. Tunnistaudu muulla tavalla tai ota yhteyttä pankkiisi.',
      'app-locked': 'Tunnuksesi on lukittu. Ota yhteyttä pankkiisi.',
    },
  },
  sv: {
    offer: 'Använd bankens app',
    offerHint: 'Ange ditt användarnamn ovan. Inget lösenord behövs.',
    waitingTitle: 'Godkänn i bankens app',
    stillWaitingTitle: 'Vi väntar fortfarande på ditt godkännande i bankens app',
    instruction: 'Öppna appen i din telefon. Godkänn bara om den visar samma kod.',
    code: 'Kod',
    movesOn: 'Sidan går vidare av sig själv när du har svarat. Om den inte gör det, tryck på Fortsätt.',
    nothingThere: 'Syns inget i appen? Gå tillbaka och kontrollera ditt användarnamn.',
    leave: 'Gå tillbaka eller välj ett annat sätt',
    phone: 'Öppna den simulerade telefonen (ny flik)',
    failures: {
      'app-no-user-id': 'Ange ditt användarnamn för att använda bankens app.',
      'app-too-many':
        'För många begäranden har skickats till appen. Vänta 10 minuter eller identifiera dig på ett annat sätt.',
      'app-denied': 'Begäran avvisades i appen. Försök igen eller identifiera dig på ett annat sätt.',
      'app-expired':
        'Begäran gick ut innan den godkändes i appen. Kontrollera användarnamnet och försök igen, eller identifiera dig på ett annat sätt.',
      'app-unavailable':
        'Bankens app är inte tillgänglig just nu. Försök senare eller identifiera dig på ett annat sätt.',
      'app-invalid-answer':
        'Svaret från bankens app kunde inte godtas. Identifiera dig på ett annat sätt eller kontakta din bank.',
      'app-level-not-met':
        'Appen identifierade dig inte så starkt som tjänsten kräver. Identifiera dig på ett annat sätt.',
      'app-not-a-user':
        'Din app kan inte användas för den här identifieringen. Identifiera dig på ett annat sätt eller kontakta din bank.',
      'app-locked': 'Ditt konto är låst. Kontakta din bank.',
    },
  },
};
