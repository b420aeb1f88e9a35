import { OperatorError } from '../platform/errors.js';
import { flagsIn, givenFlags } from './flag-names.js';
import type { BrokerKind, Members } from './kind.js';

type Kinds = readonly BrokerKind[];

export function severalSources(flags: string[]): OperatorError {
  return new OperatorError(`A broker's keys come from one source. Give only one of ${flags.join(' and ')}.`);
}

/** Refuses the flags that only other doors have. */
export function refuseForeignFlags(kind: BrokerKind, given: string[], kinds: Kinds): void {
  const flagsOf = ({ flags }: BrokerKind): string[] => flagsIn({ ...flags.source, ...flags.options });
  const others = given.filter((flag) => !flagsOf(kind).includes(flag));
  const foreign = others.filter((flag) => kinds.some((other) => flagsOf(other).includes(flag)));
  if (foreign.length === 0) return;
  const owners = kinds.filter((other) => flagsOf(other).some((flag) => foreign.includes(flag)));
  throw new OperatorError(
    `This broker speaks ${kind.title}, which takes no flag of ${owners.map(({ title }) => title).join(' or ')}. ` +
      `Leave out ${foreign.join(' and ')}.`,
  );
}

function kindNamed(protocol: unknown, kinds: Kinds): BrokerKind {
  const kind = kinds.find((one) => one.protocol === protocol);
  if (kind) return kind;
  throw new OperatorError(`--protocol must be one of ${kinds.map((one) => one.protocol).join(', ')}.`);
}

/** The kind that `protocol` names, or else the one whose source is given, or else `current` or the first. */
export function chooseKind(kinds: Kinds, members: Members, current?: BrokerKind): BrokerKind {
  const given = givenFlags(members, kinds);
  const sourcesOf = (kind: BrokerKind): string[] => flagsIn(kind.flags.source).filter((flag) => given.includes(flag));
  const sources = [...new Set(kinds.flatMap(sourcesOf))];
  if (members.protocol !== undefined) {
    const kind = kindNamed(members.protocol, kinds);
    refuseForeignFlags(kind, sources, kinds);
    return kind;
  }
  const takesAll = (kind: BrokerKind): boolean => sourcesOf(kind).length === sources.length;
  if (current && takesAll(current)) return current;
  const fitting = kinds.filter(takesAll);
  const [first] = fitting;
  if (!first) throw severalSources([...new Set(kinds.flatMap((kind) => sourcesOf(kind).slice(0, 1)))]);
  if (fitting.length === 1 || sources.length === 0) return first;
  const choices = fitting.map(({ protocol }) => protocol).join(' or ');
  throw new OperatorError(`${sources.join(' and ')} can serve several protocols. Add --protocol ${choices}.`);
}
