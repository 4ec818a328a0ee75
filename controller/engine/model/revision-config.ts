import type { ParsedDirective } from '../../../agent/shared/config/model/directive.js';
import type { Config } from '../../../agent/shared/config/model/model.js';
import { parseDirectives } from '../../../agent/shared/config/parse.js';
import { resolveConfig } from '../../../agent/shared/config/resolve.js';
import type { Revision } from '../../../agent/shared/node/revision.js';
import { ringIn } from '../../policy/model/node-files.js';

const configs = new WeakMap<Revision, Config>();

/** What a revision makes a node do. Stored revisions have no plan, so all are read as the daemon reads them. */
export function configOf(revision: Revision): Config {
  let config = configs.get(revision);
  if (!config) configs.set(revision, (config = resolveConfig(directivesOf(revision))));
  return config;
}

export function directivesOf({ config, id }: Revision): ParsedDirective[] {
  return parseDirectives(config, id).directives;
}

/** The key ring that a revision serves with. */
export function ringOf(revision: Revision): string | undefined {
  const { rotate, dumpDirectory } = configOf(revision).nts;
  return rotate === 0 && dumpDirectory !== undefined ? ringIn(dumpDirectory) : undefined;
}
