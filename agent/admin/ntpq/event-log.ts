import { isLogged } from '../../clock/journal/log-classes.js';
import type { Config, LogClass } from '../../shared/config/model/model.js';
import type { Log } from '../../shared/log.js';
import { clockNamesOf, labelOf } from './associations.js';
import type { NodeEvent } from './event-watch.js';

/** The events that are missing here are logged where they happen. */
const SYSTEM_MESSAGES: Partial<Record<NodeEvent['name'], [LogClass, string]>> = {
  clock_sync: ['syncevents', 'The clock is synchronised'],
  no_sys_peer: ['syncevents', 'The clock is no longer synchronised'],
  clock_step: ['sysevents', 'The clock has been stepped'],
};
const PEER_MESSAGES: Partial<Record<NodeEvent['name'], ['info' | 'events', string]>> = {
  mobilize: ['info', 'was added'],
  demobilize: ['info', 'was removed'],
  reachable: ['events', 'is reachable'],
  unreachable: ['events', 'is unreachable'],
};

/** Logs an event if `logconfig` has its class. */
export function logEvent(log: Log, config: Config, event: NodeEvent): void {
  const [logClass, message] = describe(event) ?? [];
  if (logClass && message && isLogged(config, logClass)) log.info(message);
}

function describe({ name, association }: NodeEvent): [LogClass, string] | undefined {
  if (!association) return SYSTEM_MESSAGES[name];
  const [type, clause] = PEER_MESSAGES[name] ?? [];
  const { subject } = association;
  if (!type || subject.kind === 'name') return undefined;
  return clockNamesOf(subject)
    ? [`clock${type}`, `Reference clock ${labelOf(subject)} ${clause}`]
    : [`peer${type}`, `Source ${labelOf(subject)} ${clause}`];
}
