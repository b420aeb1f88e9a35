import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../seeds/identities.js';
import type { LoginExtension } from '../login/extension.js';
import type { Language } from '../login/language.js';
import { FIRST_STEP } from '../login/store.js';
import { createAutoLogin, type AutoLoginParts } from './auto-login.js';
import type { SandboxDoor } from './door.js';
import { approveWithScenario } from './scenarios/approval.js';
import { offeredScenarios } from './scenarios/catalogue.js';
import { SANDBOX_TEXTS } from './texts.js';

const PICKABLE = TEST_IDENTITIES.map((identity) => ({ ...identity, action: `pick:${identity.username}` }));

export function createLoginExtension(parts: AutoLoginParts, doors: SandboxDoor[]): LoginExtension {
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
        scenarios: offeredScenarios(doors, identification),
      }),

    approve: approveWithScenario(doors),
  };
  const autoLogin = createAutoLogin(parts, extension, doors);
  return extension;
}
