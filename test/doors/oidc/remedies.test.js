import { Command } from 'commander';
import { addRegistrationFlags } from '../../../dist/server/cli/brokers/flags.js';
import { admissionProblems, brokerProblems, outcomeProblems } from '../../../dist/server/login/problems.js';
import { authorizationProblems, untrustedRequestProblems } from '../../../dist/server/doors/oidc/problems.js';
import { tokenProblems } from '../../../dist/server/doors/oidc/token-problems.js';
import { samlProblems } from '../../../dist/server/doors/saml/problems.js';

const PROBLEMS = {
  ...admissionProblems,
  ...brokerProblems,
  ...outcomeProblems,
  ...authorizationProblems,
  ...untrustedRequestProblems,
  ...tokenProblems,
  ...samlProblems,
};

test.each(
  Object.entries({
    '--allow-unsigned-requests': [
      'request-unsigned',
      'redirect-uri-missing',
      'response-type-missing',
      'scope-without-openid',
      'state-too-short',
      'nonce-too-short',
      'level-missing',
    ],
    '--allow-request-without-exp': ['request-exp-missing'],
    '--default-acr': ['level-missing'],
    '--default-scope': ['identifier-unavailable'],
    '--grant-level': ['level-not-offered', 'chain-level-invalid'],
    '--purpose': ['chain-not-allowed'],
    '--no-require-spname': ['service-required'],
    '--allow-attribute': [
      'identifier-not-allowed',
      'identifier-unavailable',
      'company-without-person',
      'company-incomplete',
    ],
    '--redirect-uri': ['return-address-unregistered'],
    '--signing-key': ['request-key-unknown', 'request-signature', 'assertion-key-unknown', 'assertion-signature'],
    '--saml-metadata': ['saml-signature-invalid', 'saml-certificate-expired', 'broker-trust-expired'],
  }),
)('%s is named by each refusal that it cures', (flag, ids) => {
  expect(addRegistrationFlags(new Command()).options.map(({ long }) => long)).toContain(flag);
  for (const id of ids) expect(PROBLEMS[id].remedy).toContain(flag);
});
