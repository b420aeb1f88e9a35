import type { Language } from '../../login/language.js';

const en = {
  use: 'Use a passkey',
  title: 'A passkey',
  about:
    'You identify yourself with your device’s fingerprint, face or PIN, or with a security key. There is no password to remember.',
  mustBeBound:
    'The passkey must stay on one device, such as a security key. One that is synced to a cloud account is not accepted.',
  make: 'Create a passkey',
  interrupted: 'The passkey was cancelled or could not be used. Try again, or choose another way.',
  unsupported: 'Passkeys do not work in this browser, or JavaScript is off. Choose another way.',
  failures: {
    'passkey-invalid': 'The passkey could not be accepted. Try again, or choose another way.',
    'passkey-unknown': 'This passkey is not in use here. Choose another, or contact your bank.',
    'passkey-synced':
      'This passkey can be synced to other devices, which your bank does not accept. Choose another way.',
    'passkey-counter': 'This passkey may have been copied, and was not accepted. Contact your bank.',
    'passkey-locked': 'Your account is locked. Contact your bank.',
  },
};

export type PasskeyFailure = keyof typeof en.failures;

/** The Finnish and Swedish texts are machine-written. */
export const PASSKEY_TEXTS: Record<Language, typeof en> = {
  en,
  fi: {
    use: 'Käytä pääsyavainta',
    title: 'Pääsyavain',
    about:
      'Tunnistaudut laitteesi sormenjäljellä, kasvojentunnistuksella tai PIN-koodilla tai suojausavaimella. Salasanaa ei tarvitse muistaa.',
    mustBeBound:
      'Pääsyavaimen on pysyttävä yhdessä laitteessa, kuten suojausavaimessa. Pilvipalveluun synkronoitavaa avainta ei hyväksytä.',
    make: 'Luo pääsyavain',
    interrupted: 'Toiminto peruttiin, tai pääsyavainta ei voitu käyttää. Yritä uudelleen tai valitse toinen tapa.',
    unsupported: 'Pääsyavaimet eivät toimi tässä selaimessa, tai JavaScript ei ole käytössä. Valitse toinen tapa.',
    failures: {
      'passkey-invalid': 'Pääsyavainta ei voitu hyväksyä. Yritä uudelleen tai valitse toinen tapa.',
      'passkey-unknown': 'Tämä pääsyavain ei ole käytössä täällä. Valitse toinen tai ota yhteyttä pankkiisi.',
      'passkey-synced':
        'Tämän pääsyavaimen voi synkronoida muihin laitteisiin, eikä pankkisi hyväksy sitä. Valitse toinen tapa.',
      'passkey-counter': 'Tämä pääsyavain on ehkä kopioitu, eikä sitä hyväksytty. Ota yhteyttä pankkiisi.',
      'passkey-locked': 'Tunnuksesi on lukittu. Ota yhteyttä pankkiisi.',
    },
  },
  sv: {
    use: 'Använd en inloggningsnyckel',
    title: 'Inloggningsnyckel',
    about:
      'Du identifierar dig med enhetens fingeravtryck, ansiktsigenkänning eller PIN-kod, eller med en säkerhetsnyckel. Du behöver inte minnas något lösenord.',
    mustBeBound:
      'Nyckeln måste stanna på en enda enhet, till exempel en säkerhetsnyckel. En nyckel som synkroniseras till molnet godkänns inte.',
    make: 'Skapa en inloggningsnyckel',
    interrupted: 'Åtgärden avbröts eller nyckeln kunde inte användas. Försök igen eller välj ett annat sätt.',
    unsupported:
      'Inloggningsnycklar fungerar inte i den här webbläsaren, eller så är JavaScript avstängt. Välj ett annat sätt.',
    failures: {
      'passkey-invalid': 'Inloggningsnyckeln kunde inte godkännas. Försök igen eller välj ett annat sätt.',
      'passkey-unknown': 'Den här inloggningsnyckeln används inte här. Välj en annan eller kontakta din bank.',
      'passkey-synced':
        'Den här nyckeln kan synkroniseras till andra enheter, vilket din bank inte godkänner. Välj ett annat sätt.',
      'passkey-counter': 'Den här inloggningsnyckeln kan ha kopierats och godkändes inte. Kontakta din bank.',
      'passkey-locked': 'Ditt konto är låst. Kontakta din bank.',
    },
  },
};
