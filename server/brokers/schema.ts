// The parts of a registration's schema. Each message completes a sentence that begins with the member's flag.
import { z } from 'zod';

export const text = z.string({ error: ({ input }) => (input === undefined ? 'is required' : 'must be text') });
export const flag = z.boolean('must be true or false');
export const listOf = <Item extends z.ZodType>(item: Item): z.ZodArray<Item> => z.array(item, 'must be a list');
export const distinct = <Item>(items: Item[]): Item[] => [...new Set(items)];

/** Bytes keep a file's fingerprint, which decoding would lose. */
export const fileContent = z.union([text, z.custom<Uint8Array>((value) => ArrayBuffer.isView(value))], 'must be text');

export function oneOf<const Values extends readonly string[]>(values: Values): z.ZodEnum<{ [V in Values[number]]: V }> {
  return z.enum(values, `must be one of ${values.join(', ')}`);
}

/** Text that `read` turns into a value, or refuses by returning nothing. */
export function readBy<Value>(read: (value: string) => Value | undefined, expected: string): z.ZodType<Value, string> {
  return text.transform((value, context) => {
    const result = read(value);
    if (result === undefined) context.addIssue(`must be ${expected}, not "${value}"`);
    return result ?? z.NEVER;
  });
}
