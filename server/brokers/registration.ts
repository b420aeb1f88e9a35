import { z } from 'zod';
import type { Definition } from '../attributes/definition.js';
import { OperatorError } from '../platform/errors.js';
import { allowanceShape } from './allowance.js';
import { chooseKind } from './choose-kind.js';
import { flagOf } from './flag-names.js';
import type { BrokerKind, Members } from './kind.js';
import { optionsSchema, type BrokerOptions } from './options.js';
import { text } from './schema.js';

type Kinds = readonly BrokerKind[];

const commonSchema = z.strictObject({
  id: text.regex(
    /^[\w@!][\w@!.:/~+=-]{0,127}$/,
    'must have 1 to 128 letters, digits or characters of _@!.:/~+=- and begin with a letter, a digit or one of _@!',
  ),
  ...optionsSchema.shape,
  /** Needed only when the source of keys does not tell it. */
  protocol: text.optional(),
});

/** A broker's registration as JSON, with the members of its door. They are named after the flags of `brokers add`. */
export type Registration = z.input<typeof commonSchema> & Members;

export interface ParsedRegistration {
  id: string;
  kind: BrokerKind;
  options: BrokerOptions;
  source: object;
}

/** The members of all doors. Of two with one name, the later door's counts. */
function shapeOf(kinds: Kinds): z.ZodRawShape {
  return kinds.reduce((shape, { options, source }) => ({ ...shape, ...options, ...source }), commonSchema.shape);
}

export const memberNames = (kinds: Kinds): string[] => Object.keys(shapeOf(kinds));

export function optionNames(kinds: Kinds): string[] {
  return [...new Set([optionsSchema.shape, ...kinds.map(({ options }) => options)].flatMap(Object.keys))];
}

function pick(whole: Members, names: string[]): Members {
  return Object.fromEntries(names.filter((name) => whole[name] !== undefined).map((name) => [name, whole[name]]));
}

/** A name that means no attribute implies nothing, and is the door's to refuse. */
export function withImpliedAllowance(
  parsed: ParsedRegistration,
  definitions: readonly Definition[],
): ParsedRegistration {
  const { kind, options } = parsed;
  const { data } = allowanceShape(definitions).allowedAttributes.safeParse(kind.impliedAllowance?.(options));
  return data ? { ...parsed, options: { ...options, allowedAttributes: data } } : parsed;
}

/** Throws one error that names every malformed member. `current` is the kind of the stored broker. */
export function parseRegistration(
  kinds: Kinds,
  input: Members,
  current?: BrokerKind,
  definitions: readonly Definition[] = [],
): ParsedRegistration {
  const kind = chooseKind(kinds, input, current);
  const shape: z.ZodRawShape = { ...shapeOf([...kinds, kind]), ...allowanceShape(definitions) };
  const { data, error } = z.strictObject(shape).safeParse(input);
  if (data) {
    const options = pick(data, optionNames(kinds)) as BrokerOptions;
    return { id: data.id as string, kind, options, source: pick(data, Object.keys(kind.source)) };
  }
  const problems = error.issues.map(({ path: [member], message }) =>
    member === undefined
      ? `The registration is not usable: ${message}.`
      : `${flagOf(String(member), kinds)} ${message}.`,
  );
  throw new OperatorError(problems.join('\n'));
}
