import type { Language } from '../language.js';

const en = {
  codeTitle: 'Activate your credentials',
  codeIntro: 'Continue only if you were expecting this from your bank. Never tell the code to anyone.',
  codeLabel: 'Activation code',
  codeHint: 'Your bank has sent you the eight digits separately from the link.',
  wrongCode: (triesLeft: number): string => `The code is wrong. Tries left: ${triesLeft}.`,
  noSession: 'The time ran out, or your browser does not keep cookies. Allow cookies and enter the code again.',
  choiceTitle: 'Choose how you identify yourself',
  choiceIntro: (minutes: number): string =>
    `What you choose replaces your earlier credentials. After ${minutes} minutes you must enter the activation code again.`,
  username: 'Your username',
  staleForm: 'The form could not be accepted, and nothing was changed. Try again.',
  doneTitle: 'Your credentials are ready',
  done: 'Your earlier credentials have stopped working. You can close this page, and identify yourself from the service that you want to use.',
  locked: 'Your account is still locked. Contact your bank to open it.',
  unusableTitle: 'This link cannot be used',
  unusable:
    'The link has expired, has been used or cancelled, or the code was wrong too many times. Ask your bank for a new one. If someone else may have used it, tell your bank at once.',
};

/** The Finnish and Swedish texts are machine-written. */
export const ACTIVATION_TEXTS: Record<Language, typeof en> = {
  en,
  fi: {
    codeTitle: 'Ota tunnukset käyttöön',
    codeIntro: 'Jatka vain, jos odotit tätä pankiltasi. Älä koskaan kerro koodia kenellekään.',
    codeLabel: 'Aktivointikoodi',
    codeHint: 'Pankkisi on lähettänyt kahdeksannumeroisen koodin erillään linkistä.',
    wrongCode: (triesLeft) => `Koodi on väärä. Yrityksiä jäljellä: ${triesLeft}.`,
    noSession: 'Aika loppui, tai selaimesi ei tallenna evästeitä. Salli evästeet ja anna koodi uudelleen.',
    choiceTitle: 'Valitse tunnistustapa',
    choiceIntro: (minutes) =>
      `Valintasi korvaa aiemmat tunnuksesi. Aktivointikoodi on annettava uudelleen ${minutes} minuutin kuluttua.`,
    username: 'Käyttäjätunnuksesi',
    staleForm: 'Lomaketta ei voitu hyväksyä, eikä mitään muutettu. Yritä uudelleen.',
    doneTitle: 'Tunnuksesi ovat valmiit',
    done: 'Aiemmat tunnuksesi eivät enää toimi. Voit sulkea tämän sivun ja tunnistautua palvelussa, jota haluat käyttää.',
    locked: 'Tunnuksesi on yhä lukittu. Ota yhteyttä pankkiisi, jotta lukitus avataan.',
    unusableTitle: 'Tätä linkkiä ei voi käyttää',
    unusable:
      'Linkki on vanhentunut, käytetty tai peruttu, tai koodi annettiin väärin liian monta kertaa. Pyydä pankiltasi uusi linkki. Jos joku muu on voinut käyttää linkkiä, ilmoita siitä heti pankillesi.',
  },
  sv: {
    codeTitle: 'Aktivera dina koder',
    codeIntro: 'Fortsätt bara om du väntade dig detta från din bank. Berätta aldrig koden för någon.',
    codeLabel: 'Aktiveringskod',
    codeHint: 'Din bank har skickat de åtta siffrorna separat från länken.',
    wrongCode: (triesLeft) => `Koden är fel. Försök kvar: ${triesLeft}.`,
    noSession: 'Tiden tog slut, eller så sparar din webbläsare inte kakor. Tillåt kakor och ange koden igen.',
    choiceTitle: 'Välj hur du identifierar dig',
    choiceIntro: (minutes) =>
      `Det du väljer ersätter dina tidigare koder. Efter ${minutes} minuter måste du ange aktiveringskoden igen.`,
    username: 'Ditt användarnamn',
    staleForm: 'Formuläret kunde inte godkännas och inget ändrades. Försök igen.',
    doneTitle: 'Dina koder är klara',
    done: 'Dina tidigare koder fungerar inte längre. Du kan stänga den här sidan och identifiera dig i den tjänst som du vill använda.',
    locked: 'Ditt konto är fortfarande låst. Kontakta din bank för att öppna det.',
    unusableTitle: 'Länken kan inte användas',
    unusable:
      'Länken har gått ut, har använts eller återkallats, eller så angavs koden fel för många gånger. Be din bank om en ny. Om någon annan kan ha använt länken ska du genast meddela din bank.',
  },
};
