import type { Language } from '../login/language.js';

const en = {
  pickerTitle: 'Test identities',
  pickerHint: 'One click logs in with the password and the code.',
  scenarioLabel: 'Fault scenario for testers',
  noScenario: 'None: a correct answer',
};

/** The sandbox's texts on the login pages. The Finnish and Swedish ones are machine-written. */
export const SANDBOX_TEXTS: Record<Language, typeof en> = {
  en,
  fi: {
    pickerTitle: 'Testihenkilöt',
    pickerHint: 'Yksi napsautus kirjaa sisään salasanalla ja koodilla. Kuvaukset ovat englanniksi.',
    scenarioLabel: 'Virhetilanne testaajille',
    noScenario: 'Ei mitään: virheetön vastaus',
  },
  sv: {
    pickerTitle: 'Testpersoner',
    pickerHint: 'Ett klick loggar in med lösenordet och koden. Beskrivningarna är på engelska.',
    scenarioLabel: 'Felscenario för testare',
    noScenario: 'Inget: ett korrekt svar',
  },
};
