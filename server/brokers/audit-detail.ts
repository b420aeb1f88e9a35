import type { BrokerSettings } from './broker.js';
import type { BrokerKind, Detail, Trust } from './kind.js';

interface Registered {
  settings: BrokerSettings;
  trust: Trust;
}

/** For the audit trail: the new value of all that differs, with '' for what was unset. */
export function changesBetween(kind: BrokerKind, before: Registered | undefined, after: Registered): Detail {
  const old = before ? kind.auditFacts(before.settings, before.trust) : {};
  const current = kind.auditFacts(after.settings, after.trust);
  const changed = Object.keys({ ...old, ...current }).filter(
    (name) => JSON.stringify(old[name]) !== JSON.stringify(current[name]),
  );
  return Object.fromEntries(changed.map((name) => [name, current[name] ?? '']));
}
