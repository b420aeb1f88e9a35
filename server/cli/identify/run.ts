import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../../seeds/identities.js';
import { definitionNamed, type Definition } from '../../attributes/definition.js';
import { readDefinitions } from '../../attributes/store.js';
import type { Connect } from '../../client/broker-client.js';
import { NoAnswer, type Send } from '../../client/http.cjs';
import { sendOutbound } from '../../client/outbound.js';
import type { Check } from '../../client/inspection.js';
import { LoginError, walkLogin, type Visitor } from '../../client/login.cjs';
import { claimRows } from '../../client/claim-names.js';
import { attributesOfScope } from '../../ftn/attributes.js';
import { LEVELS } from '../../ftn/levels.js';
import { OperatorError } from '../../platform/errors.js';
import { isObject } from '../../platform/json.js';
import { brokerElsewhere, ownBroker } from './broker.js';
import { withOwnServer } from './server.js';
import type { IdentifyFlags } from './flags.js';
import { details, printNote, printResult } from '../output.js';
import { ask, readPipedLines } from '../password-prompt.js';
import { withCore } from '../run.js';

type Claims = Record<string, unknown>;

interface Target {
  issuer: string;
  send: Send;
  connect: Connect;
  /** The user's fixed code, when the database is at hand. */
  fixedCode?: string;
  /** Likewise. Without them, any URI may be an attribute. */
  definitions?: Definition[];
}

function scopesOf({ scope }: IdentifyFlags, definitions?: Definition[]): string[] {
  const scopes = scope.split(/[\s,]+/).filter((value) => value && value !== 'openid');
  const isDefined = (value: string): unknown =>
    definitions ? definitionNamed(definitions, value) : URL.canParse(value);
  const unknown = scopes.find((value) => attributesOfScope(value).length === 0 && !isDefined(value));
  if (!unknown) return scopes.map((value) => definitionNamed(definitions ?? [], value)?.uri ?? value);
  throw new OperatorError(`"${unknown}" is not a scope. Use ftn_hetu, ftn_satu, ftn_personidentifier or claim names.`);
}

async function visitorOf(flags: IdentifyFlags, levels: string[], fixedCode = TEST_CODE): Promise<Visitor> {
  const isTest = levels.includes(LEVELS.loatest2);
  const { scenario, company, user: username = isTest ? TEST_IDENTITIES[0]?.username : undefined } = flags;
  if (!username) throw new OperatorError('A production provider has no test identities. Name a user with --user.');
  if (scenario && !isTest) throw new OperatorError('Fault scenarios exist in test mode only. Leave out --scenario.');
  const needsPages = [flags.user, scenario, company, flags.app, flags.ask].some(Boolean);
  const choices = { username, scenario, company, needsPages };
  if (flags.app) {
    const onAppCode = (code: string): void => printNote(`Approve the request with the code ${code} in the bank's app.`);
    return { ...choices, password: '', code: '', app: 'approve', onAppCode };
  }
  if (isTest && !flags.ask) return { ...choices, password: TEST_PASSWORD, code: fixedCode };
  const [password, code] = process.stdin.isTTY
    ? await ask(['Password', 'One-time code'], { hidden: true })
    : await readPipedLines();
  if (password && code) return { ...choices, password, code };
  throw new OperatorError(
    'The password or the code is missing. Type them, or send them as two lines on standard input.',
  );
}

function describeFailure({ id, rule, expected, received }: Check): string {
  if (id === 'error' && isObject(received)) {
    const { error, error_description: description, error_uri: uri } = received as Record<string, string | undefined>;
    return `The provider answered with the error ${error}.\n${details({ '  Cause': description, '  Remedy': uri })}`;
  }
  const text = (value: unknown): string => (typeof value === 'string' ? value : (JSON.stringify(value) ?? '(absent)'));
  const values = details({
    '  Expected': expected === undefined ? undefined : text(expected),
    '  Received': text(received),
  });
  return `The check "${id}" refused the answer. This did not hold: ${rule}\n${values}`;
}

async function run(flags: IdentifyFlags, { issuer, send, connect, fixedCode, definitions }: Target): Promise<Claims> {
  const client = await connect(send, issuer);
  const visitor = await visitorOf(flags, client.levels, fixedCode);
  const asked = flags.level ?? client.levels[0] ?? LEVELS.loa2;
  const level = Object.entries(LEVELS).find(([name]) => name === asked)?.[1] ?? asked;
  const choices = { scopes: scopesOf(flags, definitions), level, language: 'en', serviceName: flags.serviceName };

  const { start, pending } = await client.begin(choices);
  const answer = await walkLogin(send, issuer, start, visitor);
  const callback = { fields: answer.params, query: new URL(answer.url).search.slice(1) };
  const { checks, claims } = await client.finish(pending, callback);
  const failures = checks.filter(({ holds }) => !holds);
  if (failures.length > 0 || !claims) throw new OperatorError(failures.map(describeFailure).join('\n'));
  return claims;
}

function identifyHere(flags: IdentifyFlags): Promise<Claims> {
  return withCore(async (core) => {
    const connect = await ownBroker(core, flags);
    const fixedCode = flags.user && !flags.app ? (await core.users.get(flags.user)).fixedCode : undefined;
    const definitions = await readDefinitions(core.db);
    return withOwnServer(core, (send) =>
      run(flags, { issuer: core.config.issuer, send, connect, fixedCode, definitions }),
    );
  });
}

async function identifyAt(issuer: string, flags: IdentifyFlags): Promise<Claims> {
  if (!/^https?:\/\//.test(issuer) || !URL.canParse(issuer)) {
    throw new OperatorError(`--issuer ${issuer} is not a URL. Give it with https:// or http://.`);
  }
  return run(flags, { issuer, send: sendOutbound, connect: await brokerElsewhere(flags) });
}

function explain(error: unknown, flags: IdentifyFlags): unknown {
  if (error instanceof NoAnswer) {
    return new OperatorError(
      `Cannot reach ${error.message}. Check that the server runs, and that the issuer is right.`,
    );
  }
  if (!(error instanceof LoginError)) return error;
  const isAboutFactors = /^The (password|one-time code)/.test(error.message);
  const remedy = flags.ask
    ? 'Check the password and the code, and that the user is not locked.'
    : 'To type the password and the code yourself, give --ask.';
  return new OperatorError(isAboutFactors ? `${error.message}\n${remedy}` : error.message);
}

export async function identify(flags: IdentifyFlags): Promise<void> {
  const claims = await (flags.issuer ? identifyAt(flags.issuer, flags) : identifyHere(flags)).catch(
    (error: unknown) => {
      throw explain(error, flags);
    },
  );
  printResult(flags, claims, details(Object.fromEntries(claimRows(claims).map(({ name, value }) => [name, value]))));
}
