import { asciiLink } from '../../brokers/shared-secret/links.js';
import { isSameMac } from '../../brokers/shared-secret/secrets.js';
import { registeredReturnUrl } from '../../login/admission.js';
import type { SecretBrokers, SecretReference } from '../../login/secret-brokers.js';
import { Refusal } from '../../platform/errors.js';
import type { RequestState } from '../../platform/http/context.js';
import { single } from '../../platform/http/form.js';
import { OWN_PARAMETERS, type LinkBroker } from './broker.js';
import { macOf } from './links.js';
import { linkProblems as problems } from './problems.js';

export interface LinkReply extends SecretReference {
  parameter: string;
}

const MAX_URL_LENGTH = 2000;

function required(query: URLSearchParams, name: string): string {
  const value = single(query, name);
  if (!value) throw new Refusal(problems['link-parameter-missing'], { note: name });
  return value;
}

/** An answer without its `mac` is a signed URL too. Sent as a request, it would come back with two results. */
function isUsable(returnUrl: string, { linkAttribute }: LinkBroker): boolean {
  if (returnUrl.length > MAX_URL_LENGTH || returnUrl.includes('#')) return false;
  const added = [...OWN_PARAMETERS, linkAttribute.toLowerCase()];
  return ![...new URL(returnUrl).searchParams.keys()].some((name) => added.includes(name.toLowerCase()));
}

/** Whatever this refuses gets an error page. */
export async function establishTrust(
  brokers: SecretBrokers<LinkBroker>,
  brokerId: string,
  query: URLSearchParams,
  state: RequestState,
): Promise<{ broker: LinkBroker; returnUrl: string; reply: LinkReply }> {
  const { broker, secrets } = await brokers.find(brokerId);
  state.brokerId = broker.id;
  const [ret, mac] = [required(query, 'ret'), required(query, 'mac')];
  // A link names no version, so during a change of key both are tried.
  const secret = secrets.findLast(({ key }) => isSameMac(macOf(ret, key), mac));
  if (!secret) throw new Refusal(problems['link-mac-invalid']);

  // The answer's MAC must cover the URL as a browser sends it.
  const returnUrl = new URL(registeredReturnUrl(broker, asciiLink(ret, 'utf8'))).href;
  if (!isUsable(returnUrl, broker)) throw new Refusal(problems['link-return-unusable'], { received: ret });
  return { broker, returnUrl, reply: { brokerId, secretId: secret.id, parameter: broker.linkAttribute } };
}
