import type { Broker } from '../brokers/broker.js';
import { Browser } from '../login/browser-binding.js';
import { AUTO_HINT, type LoginExtension, type Shortcut } from '../login/extension.js';
import { Flow, type Exit, type FlowParts } from '../login/flow.js';
import type { Identification } from '../login/identification.js';
import type { Pages } from '../login/pages.js';
import { approvedAttributes, partiesToChoose, valuesToChoose } from '../login/release.js';
import { stepTable, type StepParts } from '../login/steps.js';
import { advance, findLogin, isAt, type StoredLogin } from '../login/store.js';
import type { AtCode } from '../means/index.js';
import { sql } from '../platform/database.js';
import { Refusal } from '../platform/errors.js';
import type { Context } from '../platform/http/context.js';
import { single } from '../platform/http/form.js';
import { randomToken } from '../platform/random.js';
import { bestMatchOf } from '../users/rows.js';
import { usernameKey } from '../users/username.js';
import { sandboxDoorOf, type SandboxDoor } from './door.js';
import { sandboxProblems as problems } from './problems.js';
import { chosenScenario } from './scenarios/approval.js';

export type AutoLoginParts = Omit<FlowParts, 'doors' | 'extension'> & Omit<StepParts, 'extension'> & { pages: Pages };

/** Who logs in, and the approval form that they would send. */
interface Plan {
  userId: string;
  loginEpoch: Date;
  fixedCode: string;
  approval: URLSearchParams;
}

const ORDER = /^([^:]+)(?::([^:]*)(?::([1-9]\d?))?)?$/;

/** `USERNAME[:SCENARIO[:COMPANY]]`, if the request or its broker asks for an automatic login. */
function orderOf(ctx: Context, door: SandboxDoor, broker: Broker, { request }: Identification): string | undefined {
  const hint = door.takesHintFromAddress
    ? single(new URLSearchParams(ctx.querystring), 'login_hint')
    : request.loginHint;
  return hint?.startsWith(AUTO_HINT) ? hint.slice(AUTO_HINT.length) : broker.autoLogin;
}

/** Takes the steps that the pages take, within the broker's request. Only the password is taken as proved. */
export function createAutoLogin(
  parts: AutoLoginParts,
  extension: FlowParts['extension'],
  sandboxDoors: SandboxDoor[],
): LoginExtension['shortcutFor'] {
  const { db, pages } = parts;
  const stepOf = stepTable({ ...parts, extension });

  async function planOf(order: string, identification: Identification): Promise<Plan> {
    const [, username, scenario = '', company = '1'] = ORDER.exec(order) ?? [];
    if (!username) throw new Refusal(problems['auto-login-malformed'], { received: order });
    const choice = String(Number(company) - 1);
    const approval = new URLSearchParams({ scenario, company: choice, value: choice });
    chosenScenario(sandboxDoors, approval, identification);

    const [user] = await db.query<Pick<Plan, 'userId' | 'loginEpoch'> & { fixedCode: string | null }>(sql`
      SELECT id AS "userId", login_epoch AS "loginEpoch", fixed_code AS "fixedCode"
      FROM users ${bestMatchOf(usernameKey(username))}`);
    if (!user) throw new Refusal(problems['auto-login-user-unknown'], { received: username });
    if (!user.fixedCode) throw new Refusal(problems['auto-login-code-not-fixed'], { received: username });
    return { ...user, fixedCode: user.fixedCode, approval };
  }

  async function read(ctx: Context, id: string): Promise<StoredLogin> {
    const login = await findLogin(db, id);
    if (!login) throw new Error('A login vanished within its first request.');
    return { ...login, address: ctx.state.address };
  }

  async function walk(
    ctx: Context,
    flow: Flow,
    id: string,
    { userId, loginEpoch, fixedCode, approval }: Plan,
  ): Promise<Exit | undefined> {
    const atCode: AtCode = { step: 'code', userId, loginEpoch: loginEpoch.toISOString() };
    await advance(db, await read(ctx, id), atCode);
    const browser = new Browser(randomToken());
    const turn = { ctx, login: await read(ctx, id), browser, language: 'en' } as const;
    const verdict = await stepOf(turn.login).submit(turn, new URLSearchParams({ code: fixedCode }));
    const exit = verdict && (await flow.settle(turn, verdict));
    if (exit) return exit;

    const login = await read(ctx, id);
    // A right code is refused only for a user who is locked.
    if (!isAt(login, 'approval')) return flow.end(login, new Refusal(problems['auto-login-user-locked']));
    const { release } = login.progress;
    const expected = partiesToChoose(release).length + valuesToChoose(release).length;
    if (!approvedAttributes(release, approval) || (approval.get('company') !== '0' && expected < 2)) {
      return flow.end(login, new Refusal(problems['auto-login-company-unknown'], { expected }));
    }
    return flow.approve(login, browser, approval);
  }

  return async (ctx, broker, identification): Promise<Shortcut | undefined> => {
    const order = orderOf(ctx, sandboxDoorOf(sandboxDoors, broker.protocol), broker, identification);
    if (order === undefined) return undefined;
    const plan = await planOf(order, identification);

    return async (door, loginId) => {
      const doors = { [broker.protocol]: door } as FlowParts['doors'];
      const exit = await walk(ctx, new Flow({ ...parts, extension, doors }), loginId, plan);
      if (!exit) throw new Error('Something else moved a login that no browser knows.');
      ctx.state.refusal = exit.refusal;
      pages.sendAnswer(ctx, exit.answer, identification.request.language);
    };
  };
}
