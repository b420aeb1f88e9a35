import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../seeds/identities.js';
import type { LoginExtension } from '../login/extension.js';
import type { Language } from '../login/language.js';
import { FIRST_STEP } from '../login/store.js';
import type { AnswerParts } from '../doors/saml/answers.js';
import { createAutoLogin, type AutoLoginParts } from './auto-login.js';
import { approveWithScenario } from './scenarios/approval.js';
import { obstacleTo, SCENARIO_NAMES } from './scenarios/catalogue.js';
import type { StrangerKey } from './scenarios/forgery.js';
import { SANDBOX_TEXTS } from './texts.js';

type Parts = AnswerParts & AutoLoginParts & { strangerKey: StrangerKey };

const PICKABLE = TEST_IDENTITIES.map((identity) => ({ ...identity, action: `pick:${identity.username}` }));

export function createLoginExtension(parts: Parts): LoginExtension {
  const { pages } = parts;
  const pickers: Partial<Record<Language, string>> = {};
  const extension: LoginExtension = {
    shortcutFor: (...request) => autoLogin(...request),

    firstPageAside: (language) =>
      (pickers[language] ??= pages.render('sandbox/picker', {
        texts: SANDBOX_TEXTS[language],
        identities: PICKABLE,
      })),

    formsFor(action) {
      const picked = PICKABLE.find((identity) => identity.action === action);
      return (
        picked && [
          new URLSearchParams({ step: FIRST_STEP, username: picked.username, password: TEST_PASSWORD }),
          new URLSearchParams({ step: 'code', code: TEST_CODE }),
        ]
      );
    },

    approvalFields: (language, identification) =>
      pages.render('sandbox/scenario-field', {
        texts: SANDBOX_TEXTS[language],
        scenarios: SCENARIO_NAMES.filter((scenario) => !obstacleTo(scenario, identification)),
      }),

    approve: approveWithScenario(parts),
  };
  const autoLogin = createAutoLogin(parts, extension);
  return extension;
}
