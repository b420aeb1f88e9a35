import type { AttributeName } from '../../ftn/attributes.js';
import type { Purpose } from '../../ftn/profile.js';

export const en = {
  languageName: 'In English',
  languageLabel: 'Language',
  testBanner: 'This is a test service. The identities are artificial. Do not enter real credentials.',
  service: 'You are identifying yourself to',
  unnamedService: 'The name of the service was not given.',
  broker: 'Broker',
  reference: 'Reference',
  step: (number: number): string => `Step ${number} of 3`,
  errorPrefix: 'Error:',
  noticeLabel: 'Service notice',
  continue: 'Continue',
  cancel: 'Cancel',
  backToService: 'Return to the service',
  backToLogin: 'Return to the identification',
  technical: 'Technical details for the service',
  aboutError: 'What this error means',
  yes: 'Yes',
  no: 'No',
  firstPage: { title: 'Identify yourself', username: 'Username', otherMeans: 'Other ways to identify' },
  approval: {
    title: 'Check your details',
    intro: 'When you approve, these details are sent to the service through the broker.',
    nothing: 'No personal data is sent. The service learns only that you have been identified.',
    lastingId:
      'The service gets an identifier by which it recognises you each time you identify yourself. Other brokers get a different one.',
    company: 'The company that you represent',
    chooseCompany: 'Choose the company that you represent',
    chooseParty: 'Choose for whom you act',
    myself: 'Myself',
    chooseValue: 'Choose the one that is sent to the service through the broker when you approve.',
    approve: 'Approve',
    purposes: {
      identification: '',
      'weak-chaining':
        'The service will use this identification to issue new credentials to you. Approve only if you asked for them yourself.',
      'strong-chaining':
        'The service will use this identification to issue new strong identification credentials to you. They can be used to act in your name, like your bank credentials. Approve only if you asked for them yourself.',
    } satisfies Record<Purpose, string>,
  },
  errors: {
    chooseCompany: 'Choose a company to continue.',
    chooseValue: 'Choose one to continue.',
    busy: 'The service is busy. Try again in a moment.',
    tooManyFailures: 'Too many attempts from your network have failed. Try again later.',
  },
  messages: {
    returning: { title: 'Returning to the service', text: 'If nothing happens, press the button.' },
    approved: {
      title: 'You have been identified',
      text: 'Your approval has been received. Return to the service to finish.',
    },
    finished: {
      title: 'This identification is complete',
      text: 'It cannot be used again. You can close this page, or return to the service and identify again.',
    },
    ended: {
      title: 'This identification has ended',
      text: 'No details were sent. Return to the service to start again.',
    },
    expired: {
      title: 'The time ran out',
      text: 'An identification must be completed within 10 minutes. No details were sent. Return to the service to start again.',
    },
    cookies: {
      title: 'Cookies are needed',
      text: 'Your browser did not send the cookie that protects this identification. Allow cookies for this site and start again from the service. Use the same browser from start to finish.',
    },
    forged: {
      title: 'The form could not be accepted',
      text: 'Nothing was changed. Return to the identification and try again.',
    },
    unknownLogin: {
      title: 'This identification is no longer valid',
      text: 'Go back to the service that you were using and start again.',
    },
    refused: {
      title: 'The identification cannot continue',
      text: 'The request from the service could not be accepted, and no details were sent. Go back to the service and try again. If this happens again, give the service the reference below.',
    },
    notFound: {
      title: 'Page not found',
      text: 'An identification always starts from the service that you want to use.',
    },
    unavailable: {
      title: 'Identification is unavailable right now',
      text: 'Wait a moment and reload the page. If this continues, contact your bank and give the reference below.',
    },
  },
  genders: { Male: 'Male', Female: 'Female', 'Not Specified': 'Not specified' } as Record<string, string>,
  attributes: {
    FamilyName: 'Family name',
    FirstNames: 'First names',
    DateOfBirth: 'Date of birth',
    HETU: 'Personal identity code',
    SATU: 'Electronic client identifier (SATU)',
    PersonIdentifier: 'European identifier (eIDAS)',
    FamilyBirthName: 'Family name at birth',
    FirstBirthName: 'First names at birth',
    PlaceOfBirth: 'Place of birth',
    CurrentAddress: 'Address',
    Gender: 'Gender',
    GivenName: 'Preferred name',
    AuthCachingDisabled: 'Single sign-on forbidden',
    LegalName: 'Company name',
    LegalPersonIdentifier: 'European company identifier (eIDAS)',
    VATRegistration: 'VAT number',
    LegalAddress: 'Company address',
    TaxReference: 'Tax reference number',
    BusinessCodes: 'Business register identifier',
    LEI: 'Legal entity identifier (LEI)',
    EORI: 'EORI number',
    SEED: 'Excise number (SEED)',
    SIC: 'Industry code (SIC)',
  } satisfies Record<AttributeName, string>,
};

export type Texts = typeof en;
