import { Refusal } from '../platform/errors.js';
import type { FailureLimit } from './failure-limit.js';
import type { Exit, Flow, FlowParts } from './flow.js';
import type { LoginPages, Obstacle, Visit } from './login-pages.js';
import type { Turn } from './means.js';
import { outcomeProblems } from './problems.js';
import { actionOf, stepTable, type StepParts } from './steps.js';
import { findLogin, FIRST_STEP, isAt, type Progress, type ProgressAt, type StoredLogin } from './store.js';

export type StageParts = Pick<FlowParts, 'db' | 'clock'> & StepParts & { failureLimit: FailureLimit };

type Submit<P extends Progress> = (turn: Turn<P>, form: URLSearchParams) => Promise<Exit | undefined>;

/** What a login's address shows, and what it does with a form. */
export interface Stage<P extends Progress = Progress> {
  show(turn: Visit & Turn<P>, obstacle?: Obstacle): Promise<void> | void;
  submit(turn: Turn<P>, form: URLSearchParams): Promise<Exit | undefined>;
}

/** Finds the stage that a login is at. */
export function stageTable(parts: StageParts, flow: Flow, show: LoginPages): (login: StoredLogin) => Stage {
  const { db, clock, extension, failureLimit } = parts;
  const stepOf = stepTable(parts);

  /** An earlier page's form must not count as an answer to this one, least of all as an approval. */
  function cancelOr<P extends Progress>(stepName: (login: StoredLogin) => string, answer: Submit<P>): Submit<P> {
    return async (turn, form) => {
      const action = actionOf(form);
      if (action === 'cancel') return flow.end(turn.login, new Refusal(outcomeProblems.cancelled));
      return action !== 'return' && form.get('step') === stepName(turn.login) ? answer(turn, form) : undefined;
    };
  }

  async function attempt(turn: Turn, form: URLSearchParams): Promise<Exit | undefined> {
    let exit: Exit | undefined;
    await failureLimit.guard(turn.ctx, async () => {
      const verdict = await stepOf(turn.login).submit(turn, form);
      if (verdict) exit = await flow.settle(turn, verdict);
      return verdict?.outcome !== 'failed' && verdict?.outcome !== 'revoked';
    });
    return exit;
  }

  /** Sends the forms one after another, for as long as each leads to the next one's step. */
  async function attemptAll(turn: Turn, [form, ...rest]: URLSearchParams[]): Promise<Exit | undefined> {
    if (form?.get('step') !== stepOf(turn.login).name) return undefined;
    const exit = await attempt(turn, form);
    const moved = !exit && rest.length > 0 && (await findLogin(db, turn.login.id));
    return moved ? attemptAll({ ...turn, login: { ...moved, address: turn.login.address } }, rest) : exit;
  }

  const proving: Stage = {
    async show(turn, obstacle) {
      const step = stepOf(turn.login);
      const verdict = obstacle ? undefined : await step.poll?.(turn);
      if (verdict) show.next(turn, await flow.settle(turn, verdict));
      else show.step(turn, step.name, step.view(turn), obstacle);
    },
    submit: cancelOr(
      (login) => stepOf(login).name,
      (turn, form) => {
        const picked = isAt(turn.login, FIRST_STEP) ? extension.formsFor(actionOf(form)) : undefined;
        return attemptAll(turn, picked ?? [form]);
      },
    ),
  };

  const approval: Stage<ProgressAt<'approval'>> = {
    show: (turn, obstacle) => show.approval(turn, obstacle),
    submit: cancelOr(
      () => 'approval',
      async ({ login, browser }, form) =>
        actionOf(form) === 'continue' ? flow.approve(login, browser, form) : undefined,
    ),
  };

  const approved: Stage<ProgressAt<'approved'>> = {
    async show(turn) {
      show.over(turn, (await flow.undeliveredAnswer(turn.login, turn.browser)) ? 'approved' : 'finished');
    },
    async submit({ login, browser }, form) {
      if (actionOf(form) === 'return') return flow.returnAfterApproval(login, browser);
      const isSecondClick = actionOf(form) === 'continue' && form.get('step') === 'approval';
      return isSecondClick ? flow.approveAgain(login, browser) : undefined;
    },
  };

  const ended: Stage<ProgressAt<'ended'>> = {
    show: (turn) => show.over(turn, turn.login.progress.outcome === 'login-expired' ? 'expired' : 'ended'),
    async submit({ login }, form) {
      if (actionOf(form) === 'continue') return undefined;
      return flow.refuse(login, new Refusal(outcomeProblems[login.progress.outcome]));
    },
  };

  const expired: Stage = {
    show: (turn) => show.over(turn, 'expired'),
    async submit({ login }, form) {
      const exit = await flow.end(login, new Refusal(outcomeProblems['login-expired']));
      return actionOf(form) === 'continue' ? undefined : exit;
    },
  };

  const revoked: Stage = {
    show: (turn) => show.over(turn, 'ended'),
    submit: ({ login }) => flow.endForUserChange(login),
  };

  /** The first that holds decides. */
  const stages: [holds: (login: StoredLogin) => boolean, stage: Stage][] = [
    [(login) => isAt(login, 'approved'), approved],
    [(login) => isAt(login, 'ended'), ended],
    [(login) => login.endsAt <= clock(), expired],
    [(login) => login.userChanged && !stepOf(login).judgesUserChange, revoked],
    [(login) => isAt(login, 'approval'), approval],
  ];
  return (login) => stages.find(([holds]) => holds(login))?.[1] ?? proving;
}
