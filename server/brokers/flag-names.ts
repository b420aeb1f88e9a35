import type { BrokerKind, Members } from './kind.js';

const LIST_FLAGS: Record<string, string> = {
  redirectUris: '--redirect-uri',
  grantedLevels: '--grant-level',
  allowedAttributes: '--allow-attribute',
};

/** The flag of a registration's member. A door's list is found among `kinds`. */
export function flagOf(member: string, kinds: readonly BrokerKind[] = []): string {
  const lists = [LIST_FLAGS, ...kinds.map(({ flags }) => flags.lists ?? {})];
  const ofList = lists.find((flags) => Object.hasOwn(flags, member))?.[member];
  return ofList ?? `--${member.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** The flags of the members that are set. A switch that is off asks for nothing. */
export function givenFlags(members: Members, kinds: readonly BrokerKind[] = []): string[] {
  return Object.keys(members).flatMap((name) => (members[name] ? flagOf(name, kinds) : []));
}

export const flagIn = (usage: string): string => usage.replace(/ .*/, '');

/** The flags of a help section. */
export const flagsIn = (section: Record<string, string>): string[] => Object.keys(section).map(flagIn);
