// Single logout. We keep no session, so there is nothing to end: a broker gets its answer, and a person the truth.
import type { Answer } from '../../login/identification.js';
import { chooseLanguage } from '../../login/language.js';
import { sendLogoutPage } from '../../login/logout-page.js';
import { redirect } from '../../login/pages.js';
import { CLOCK_TOLERANCE_MS } from '../../ftn/profile.js';
import { later } from '../../platform/clock.js';
import { Refusal } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import { refuseMethod } from '../../platform/http/mount.js';
import type { DoorParts } from '../door.js';
import { signerOf } from './answers.js';
import { openEnvelope, postResponse, redirectResponse, type Envelope } from './bindings.js';
import type { LogoutService } from './broker/broker.js';
import { NS, ourEntityId, singleLogoutUrl } from './names.js';
import { samlProblems as problems } from './problems.js';
import { renderLogoutResponse } from './response.js';
import { checkDestination, identifySender, isFresh, isVersionTwo, singleUse, timeIn, type Message } from './sender.js';
import { signXml } from './signing.js';
import { statusOf, SUCCESS, type Status } from './status.js';
import { attribute, child } from './xml-reading.js';

export type LogoutParts = Pick<DoorParts, 'config' | 'clock' | 'db' | 'directory' | 'keyRing' | 'pages'>;

const NO_ADDRESS = problems['saml-logout-address-missing'];

/** The request's own binding, if the broker takes answers by it. */
function serviceFor({ broker }: Message, { binding }: Envelope): LogoutService {
  const { logoutServices = [] } = broker.metadata;
  const service = logoutServices.find((one) => one.binding === binding) ?? logoutServices[0];
  if (!service) throw new Refusal(NO_ADDRESS);
  return service;
}

function hasNotLapsed({ request }: Message, now: Date): void {
  if (!attribute(request, 'NotOnOrAfter')) return;
  if (timeIn(request, 'NotOnOrAfter') <= later(now, -CLOCK_TOLERANCE_MS)) {
    throw new Refusal(problems['saml-logout-lapsed']);
  }
}

/** No session is looked up by it, so an encrypted one needs no decrypting. */
function namesSomeone({ request }: Message): void {
  if (!['NameID', 'EncryptedID', 'BaseID'].some((name) => child(request, NS.assertion, name))) {
    throw new Refusal(problems['saml-value-invalid'], { note: 'NameID' });
  }
}

/** Gives the refusal that returns to the broker, if there is one. */
async function judge({ db, clock }: LogoutParts, message: Message): Promise<Refusal | undefined> {
  try {
    for (const check of [isVersionTwo, isFresh, hasNotLapsed, namesSomeone]) check(message, clock());
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
  const { claim, replayed } = singleUse(message);
  return (await db.query(claim)).length > 0 ? undefined : replayed();
}

async function answerAt(
  { config, clock, keyRing }: LogoutParts,
  { binding, url }: LogoutService,
  reply: { requestId: string; relayState?: string },
  status: Status,
): Promise<Answer> {
  const addressing = { issuer: ourEntityId(config), issuedAt: clock(), consumerUrl: url };
  const xml = renderLogoutResponse({ ...addressing, inResponseTo: reply.requestId }, status);
  const signer = signerOf(keyRing.current());
  return binding === 'post'
    ? postResponse(await signXml(xml, signer), url, reply.relayState)
    : redirectResponse(xml, signer, url, reply.relayState);
}

async function answerLogout(parts: LogoutParts, ctx: Context): Promise<void> {
  const envelope = await openEnvelope(ctx);
  const message = await identifySender(parts, envelope, ctx.state, 'LogoutRequest');
  checkDestination(message, singleLogoutUrl(parts.config));
  const service = serviceFor(message, envelope);

  const refusal = await judge(parts, message);
  ctx.state.refusal = refusal;
  const status = refusal ? statusOf(refusal, ctx.state.traceId) : SUCCESS;
  const answer = await answerAt(parts, service, { requestId: message.id, relayState: envelope.relayState }, status);
  if (answer.method === 'GET') return redirect(ctx, answer.url);
  const language = chooseLanguage(ctx.state.locales);
  sendLogoutPage(parts, ctx, { outcome: refusal ? 'refused' : 'no-session', language, answer });
}

export async function receiveLogout(parts: LogoutParts, ctx: Context): Promise<void> {
  // A link checker's HEAD must not spend a single-use request.
  if (ctx.method === 'HEAD') refuseMethod(ctx, ['GET', 'POST']);
  try {
    await answerLogout(parts, ctx);
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    const outcome = refusal.problem === NO_ADDRESS ? 'no-session' : 'refused';
    sendLogoutPage(parts, ctx, { outcome, language: chooseLanguage(ctx.state.locales), refusal });
  }
}
