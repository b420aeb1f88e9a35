/** An attribute that an operator has added to the profile's. */
export interface Definition {
  /** Never used twice, so what was stored or approved under a removed definition passes for no later one. */
  id: string;
  /** Its column in an import, its name in brokers' options and audit records, and SAML's friendly name. */
  name: string;
  /** Its claim name and scope, and SAML's name. */
  uri: string;
  multiple: boolean;
  labels: { fi: string; sv: string; en: string };
  /** The federations' sets that it belongs to. */
  sets?: string[];
  syntax?: Syntax;
  /** The only values, in lower case. Of a scoped value, the part before the `@`. */
  vocabulary?: string[];
  /** The domains that we speak for: those that the operator has named, or else those of the stored values. */
  scopes?: string[];
  areScopesFixed?: boolean;
}

export type Syntax = 'scoped' | 'domain' | 'uri' | 'mail' | 'language' | 'business-id';

export type NewDefinition = Omit<Definition, 'id'>;

/** The server's current view of the definitions. The array is replaced when they change. */
export type Definitions = () => readonly Definition[];

export const isScoped = ({ syntax }: NewDefinition): boolean => syntax === 'scoped' || syntax === 'domain';

/** A domain is its own scope. */
export const scopeOf = (value: string): string => value.slice(value.indexOf('@') + 1);

/** By its URI, or by its name in any case. */
export function definitionNamed(definitions: readonly Definition[], name: string): Definition | undefined {
  return definitions.find((one) => one.uri === name || one.name.toLowerCase() === name.toLowerCase());
}

/** The domains that we speak for in one federation. */
export function scopesIn(definitions: readonly Definition[], set: string): string[] {
  const members = definitions.filter(({ sets }) => sets?.includes(set));
  return [...new Set(members.flatMap(({ scopes = [] }) => scopes))].sort();
}
