import { z } from 'zod';
import { ATTRIBUTE_NAMES, attributesOfScope, type AttributeName } from '../ftn/attributes.js';
import { isLevel, LEVELS, type Level } from '../ftn/levels.js';
import { PURPOSES } from '../ftn/profile.js';
import { distinct, flag, listOf, oneOf, readBy, text } from './schema.js';

function levelNamed(name: string): Level | undefined {
  return isLevel(name) ? name : Object.entries(LEVELS).find(([short]) => short === name)?.[1];
}

function attributesNamed(name: string): readonly AttributeName[] | undefined {
  if (name === 'all') return ATTRIBUTE_NAMES;
  const friendly = ATTRIBUTE_NAMES.filter((known) => known.toLowerCase() === name.toLowerCase());
  return [friendly, attributesOfScope(name)].find((names) => names.length > 0);
}

function scopeOf(value: string): string | undefined {
  const values = distinct(value.split(/\s+/)).filter((one) => one && one !== 'openid');
  return values.length > 0 && values.every((one) => attributesOfScope(one).length > 0) ? values.join(' ') : undefined;
}

const level = readBy(levelNamed, `a level's URI or one of ${Object.keys(LEVELS).join(', ')}`);
const attributes = readBy(attributesNamed, 'an attribute such as HETU, a claim name, a scope such as ftn_hetu, or all');

/** The options that every broker has. */
export const optionsSchema = z.object({
  name: text
    .trim()
    .normalize('NFC')
    .regex(/^[^\p{Cc}\p{Cs}\p{Bidi_Control}]{1,100}$/u, 'must have 1 to 100 characters and no control characters'),
  redirectUris: listOf(text).transform(distinct).optional(),
  purpose: oneOf(PURPOSES).optional(),
  defaultAcr: level.optional(),
  defaultScope: readBy(scopeOf, 'ftn_hetu, ftn_satu, ftn_personidentifier or claim names').optional(),
  requireSpname: flag.optional(),
  grantedLevels: listOf(level).transform(distinct).optional(),
  allowedAttributes: listOf(attributes)
    .transform((sets) => ATTRIBUTE_NAMES.filter((name) => sets.flat().includes(name)))
    .optional(),
  autoLogin: text
    .trim()
    .regex(/^[^\s:\p{C}]{1,100}(:[a-z-]*(:\d+)?)?$/u, 'must be a username, or USERNAME:SCENARIO')
    .optional(),
});

/** What the operator chose. An absent option follows the broker's own documents, or the default. */
export type BrokerOptions = z.output<typeof optionsSchema>;
