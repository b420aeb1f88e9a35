// What a login does with the attributes that an operator has defined.
import type { Definition } from '../attributes/definition.js';
import type { Broker } from '../brokers/broker.js';
import type { Attributes, DefinedValue, DefinedValues } from '../ftn/attributes.js';

/** Anything that a message asks for by URI. What names no attribute that the broker is allowed is ignored. */
export interface WishedUri {
  uri: string;
  /** When there are any, the broker wants no other value. */
  values?: string[];
}

/** A login carries its definitions with it, so that what it shows and sends stays what was asked for. */
export type AskedAttribute = Pick<Definition, 'id' | 'name' | 'uri' | 'labels'> & { only?: string[] };

/** `value` is a list exactly when the attribute may have several. */
export type ReleasedAttribute = Pick<AskedAttribute, 'name' | 'uri' | 'labels'> & Pick<DefinedValue, 'value'>;

export function defaultUris({ defaultScope = '', definedAttributes = [] }: Broker): WishedUri[] {
  return definedAttributes.filter(({ name }) => defaultScope.split(' ').includes(name)).map(({ uri }) => ({ uri }));
}

/** Undefined when there are none. */
export function askedAttributes(
  wished: readonly WishedUri[],
  { definedAttributes = [] }: Broker,
): AskedAttribute[] | undefined {
  const asked = definedAttributes.flatMap(({ id, name, uri, labels }) => {
    const wishes = wished.filter((wish) => wish.uri === uri);
    const [first, ...others] = wishes.flatMap(({ values = [] }) => (values.length > 0 ? [values] : []));
    const only = first?.filter((value) => others.every((other) => other.includes(value)));
    return wishes.length > 0 ? { id, name, uri, labels, only } : [];
  });
  return asked.length > 0 ? asked : undefined;
}

/** What the person has of them. Undefined when that is nothing. */
export function pickDefined(asked: AskedAttribute[], stored: DefinedValues = {}): DefinedValues | undefined {
  const entries = asked.flatMap(({ id, name, only }): [string, DefinedValue][] => {
    const held = stored[name];
    if (held?.id !== id) return [];
    const values = [held.value].flat().filter((value) => only?.includes(value) ?? true);
    return values.length > 0 ? [[name, { id, value: Array.isArray(held.value) ? values : held.value }]] : [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function releasedAttributes(asked: AskedAttribute[] = [], { defined = {} }: Attributes): ReleasedAttribute[] {
  return asked.flatMap(({ id, name, uri, labels }) => {
    const held = defined[name];
    return held?.id === id ? { name, uri, labels, value: held.value } : [];
  });
}
