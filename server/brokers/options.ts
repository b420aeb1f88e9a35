import { z } from 'zod';
import { isLevel, LEVELS, type Level } from '../ftn/levels.js';
import { PURPOSES } from '../ftn/profile.js';
import { allowanceShape } from './allowance.js';
import { distinct, flag, listOf, oneOf, readBy, text } from './schema.js';

function levelNamed(name: string): Level | undefined {
  return isLevel(name) ? name : Object.entries(LEVELS).find(([short]) => short === name)?.[1];
}

const level = readBy(levelNamed, `a level's URI or one of ${Object.keys(LEVELS).join(', ')}`);
const allowance = allowanceShape([]);

/** The options that every broker has. */
export const optionsSchema = z.object({
  name: text
    .trim()
    .normalize('NFC')
    .regex(/^[^\p{Cc}\p{Cs}\p{Bidi_Control}]{1,100}$/u, 'must have 1 to 100 characters and no control characters'),
  redirectUris: listOf(text).transform(distinct).optional(),
  purpose: oneOf(PURPOSES).optional(),
  defaultAcr: level.optional(),
  defaultScope: allowance.defaultScope,
  requireSpname: flag.optional(),
  grantedLevels: listOf(level).transform(distinct).optional(),
  allowedAttributes: allowance.allowedAttributes,
  autoLogin: text
    .trim()
    .regex(/^[^\s:\p{C}]{1,100}(:[a-z-]*(:\d+)?)?$/u, 'must be a username, or USERNAME:SCENARIO')
    .optional(),
});

/** What the operator chose. An absent option follows the broker's own documents, or the default. */
export type BrokerOptions = z.output<typeof optionsSchema>;
