import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../seeds/identities.js';
import type { LoginExtension } from '../login/extension.js';
import type { Language } from '../login/language.js';
import type { Pages } from '../login/pages.js';
import type { AnswerParts } from '../saml/answers.js';
import { approveWithScenario } from './scenarios/approval.js';
import { obstacleTo, SCENARIO_NAMES } from './scenarios/catalogue.js';
import type { StrangerKey } from './scenarios/forgery.js';
import { SANDBOX_TEXTS } from './texts.js';

type Parts = AnswerParts & { pages: Pages; strangerKey: StrangerKey };

const PICKABLE = TEST_IDENTITIES.map((identity) => ({ ...identity, action: `pick:${identity.username}` }));

export function createLoginExtension(parts: Parts): LoginExtension {
  const { pages } = parts;
  const pickers: Partial<Record<Language, string>> = {};
  return {
    credentialsAside: (language) =>
      (pickers[language] ??= pages.render('sandbox/picker', {
        texts: SANDBOX_TEXTS[language],
        identities: PICKABLE,
      })),

    factorsFor(action) {
      const picked = PICKABLE.find((identity) => identity.action === action);
      return picked && { username: picked.username, password: TEST_PASSWORD, code: TEST_CODE };
    },

    approvalFields: (language, identification) =>
      pages.render('sandbox/scenario-field', {
        texts: SANDBOX_TEXTS[language],
        scenarios: SCENARIO_NAMES.filter((scenario) => !obstacleTo(scenario, identification)),
      }),

    approve: approveWithScenario(parts),
  };
}
