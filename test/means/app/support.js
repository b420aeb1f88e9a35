import { eventually } from '../../support/site.js';

export const codeOn = (page) => /id="binding-message"[^>]*>(\w+)</.exec(page.html)?.[1];

/** Presses the app's button in a new browser. `settle` presses Continue until the waiting is over. */
export async function askApp(broker, username, values, options) {
  const person = broker.person(options);
  const first = await person.open((await broker.request({ ui_locales: 'en', ...values })).url);
  const page = first.step === 'app' ? first : await person.submit(first, { action: 'app', username });
  const settle = () =>
    eventually(async () => {
      const next = await person.submit(page);
      if (next.step === 'app') throw new Error('The login is still waiting for the app.');
      return next;
    });
  return { person, page, code: codeOn(page), settle };
}

/** Approves the details, and gives the claims that the broker receives. */
export async function claimsAfter(broker, person, approvalPage) {
  const { answer } = await person.submit(approvalPage);
  return (await broker.openToken((await broker.redeem(answer.params.code)).body.id_token)).claims;
}
