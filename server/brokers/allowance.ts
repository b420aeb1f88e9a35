// The options that name attributes. A defined attribute is stored by its name, which release 13f9e5e passes over.
import type { z } from 'zod';
import { definitionNamed, type Definition } from '../attributes/definition.js';
import { sharedAttribute } from '../attributes/shared-names.js';
import { ATTRIBUTE_NAMES, ATTRIBUTES, attributesOfScope } from '../ftn/attributes.js';
import { distinct, listOf, readBy } from './schema.js';

const OR_DEFINED = 'or one that "attributes list" shows';

export interface AllowanceShape {
  defaultScope: z.ZodOptional<z.ZodType<string, string>>;
  allowedAttributes: z.ZodOptional<z.ZodType<string[], string[]>>;
}

/** `all` is spelt out here, so it never covers an attribute that is defined later. */
export function allowanceShape(definitions: readonly Definition[]): AllowanceShape {
  const all = [...ATTRIBUTE_NAMES, ...definitions.map(({ name }) => name)];

  function attributesNamed(name: string): readonly string[] | undefined {
    if (name === 'all') return all;
    const single =
      ATTRIBUTE_NAMES.find((known) => known.toLowerCase() === name.toLowerCase()) ??
      sharedAttribute(name) ??
      definitionNamed(definitions, name)?.name;
    return [single ? [single] : [], attributesOfScope(name)].find((names) => names.length > 0);
  }

  function scopeValue(value: string): string | undefined {
    if (attributesOfScope(value).length > 0) return value;
    const shared = sharedAttribute(value);
    return shared ? ATTRIBUTES[shared] : definitionNamed(definitions, value)?.name;
  }

  function scopeOf(scope: string): string | undefined {
    const given = scope.split(/\s+/).filter((one) => one && one !== 'openid');
    const values = distinct(given.map(scopeValue));
    return values.length > 0 && values.every(Boolean) ? values.join(' ') : undefined;
  }

  const attribute = `an attribute such as HETU, a claim name, a scope such as ftn_hetu, all, ${OR_DEFINED}`;
  return {
    defaultScope: readBy(scopeOf, `ftn_hetu, ftn_satu, ftn_personidentifier or claim names, ${OR_DEFINED}`).optional(),
    allowedAttributes: listOf(readBy(attributesNamed, attribute))
      .transform((sets) => all.filter((name) => sets.flat().includes(name)))
      .optional(),
  };
}

/** The names of the attributes, defined ones too, that a stored default scope asks for. */
export function namesInScope(defaultScope: string | undefined): string[] {
  return (defaultScope?.split(' ') ?? []).flatMap((value) => {
    const names: readonly string[] = attributesOfScope(value);
    return names.length > 0 ? names : value;
  });
}
