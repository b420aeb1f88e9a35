import readRawBody from 'raw-body';
import { Refusal } from '../errors.js';
import { generalProblems } from '../problems.js';
import type { Context } from './context.js';

/** The same as oidc-provider's own limit, so that one figure holds everywhere. */
export const MAX_BODY_BYTES = 56 * 1024;

/** Refuses, by its headers alone, a body that is not a form or is too large. */
export function checkFormHeaders(ctx: Context): void {
  if (ctx.request.length > MAX_BODY_BYTES) throw new Refusal(generalProblems['body-too-large']);
  const type = ctx.request.type.trim().toLowerCase();
  if (type !== 'application/x-www-form-urlencoded')
    throw new Refusal(generalProblems['body-not-form'], { received: type });
  if (!/^(identity)?$/i.test(ctx.get('content-encoding')))
    throw new Refusal(generalProblems['body-not-form'], { note: 'it is compressed' });
}

/** For a form that is not in UTF-8. */
export async function readFormBytes(ctx: Context): Promise<Buffer> {
  checkFormHeaders(ctx);
  try {
    return await readRawBody(ctx.req, { limit: MAX_BODY_BYTES });
  } catch (error) {
    const tooLarge = (error as { type?: string }).type === 'entity.too.large';
    throw new Refusal(generalProblems[tooLarge ? 'body-too-large' : 'body-incomplete']);
  }
}

export async function readForm(ctx: Context): Promise<URLSearchParams> {
  return new URLSearchParams((await readFormBytes(ctx)).toString());
}

/** A protocol parameter. One without a value counts as absent. */
export function single(parameters: URLSearchParams, name: string): string | undefined {
  const values = parameters.getAll(name);
  if (values.length > 1) throw new Refusal(generalProblems['parameter-repeated'], { note: name });
  return values[0] || undefined;
}
