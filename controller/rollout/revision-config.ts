import { loadConfig } from '../../agent/config/load.js';
import type { Config } from '../../agent/config/model.js';
import type { Revision } from '../../agent/control/revision.js';
import { findRevision, type Fleet, type Member } from './fleet.js';

const configs = new WeakMap<Revision, Config>();

/** What the revision makes a node do, read as its daemon reads it. */
export function configOf(revision: Revision): Config {
  let config = configs.get(revision);
  if (!config) configs.set(revision, (config = loadConfig(revision.config, revision.id).config));
  return config;
}

/** The revision that a halt would return the node to, if the controller has it. */
export function goodRevision(fleet: Fleet, member: Member): Revision | undefined {
  const { good } = member.record;
  return good === null ? undefined : findRevision(fleet, member, good);
}
