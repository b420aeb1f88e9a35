import readRawBody from 'raw-body';
import type { z } from 'zod';
import { Refusal, type Problem } from '../platform/errors.js';
import type { Context } from '../platform/http/context.js';
import { MAX_BODY_BYTES } from '../platform/http/form.js';
import { repeatedMember } from '../platform/json.js';
import { withExponentsAsText } from '../users/import/json.js';
import { adminProblems as problems, InvalidMembers, type MemberFault } from './problems.js';

function faultsOf(issue: z.core.$ZodIssue): MemberFault[] {
  if (issue.code === 'unrecognized_keys') return issue.keys.map((member) => ({ member, detail: 'is not known' }));
  return [{ member: issue.path.join('.') || undefined, detail: issue.message }];
}

export function checked<Value>(schema: z.ZodType<Value>, value: unknown, problem: Problem): Value {
  const result = schema.safeParse(value);
  if (!result.success) throw new InvalidMembers(problem, result.error.issues.flatMap(faultsOf));
  return result.data;
}

function checkHeaders(ctx: Context): void {
  if (ctx.request.length > MAX_BODY_BYTES) throw new Refusal(problems['admin-body-too-large']);
  const isJson = ctx.request.type.trim().toLowerCase() === 'application/json';
  const isPlain = /^(utf-?8)?$/i.test(ctx.request.charset) && /^(identity)?$/i.test(ctx.get('content-encoding'));
  if (!isJson || !isPlain) throw new Refusal(problems['admin-body-not-json']);
}

/** The parser's own message would quote the text. */
function parse(bytes: Buffer): { text: string; value: unknown } {
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    return { text, value: JSON.parse(withExponentsAsText(text)) };
  } catch {
    throw new Refusal(problems['admin-body-malformed']);
  }
}

export async function readJson(ctx: Context): Promise<unknown> {
  checkHeaders(ctx);
  const bytes = await readRawBody(ctx.req, { limit: MAX_BODY_BYTES }).catch((error: { type?: string }) => {
    throw new Refusal(problems[error.type === 'entity.too.large' ? 'admin-body-too-large' : 'admin-body-malformed']);
  });
  const { text, value } = parse(bytes);
  const member = repeatedMember(text);
  if (member === undefined) return value;
  throw new InvalidMembers(problems['admin-body-malformed'], [{ member, detail: 'is repeated' }]);
}
