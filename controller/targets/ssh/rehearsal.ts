import { renderDirectives } from '../../../agent/shared/config/render.js';
import type { Revision } from '../../../agent/shared/node/revision.js';
import { configOf, directivesOf } from '../../engine/model/revision-config.js';
import { directive } from '../../policy/model/line.js';

const PREFIX = 'rehearsal-';
const SERVING = new Set(['allow', 'port', 'ntsservercert', 'ntsserverkey', 'ntsntpserver']);
/** Discovery needs the NTP port, and the servers of `initstepslew` are asked only at a start. */
const UNREHEARSED = new Set(['discover', 'initstepslew']);

/** The revision's sources, with nothing that needs the ports which the other daemon may hold. */
export function rehearsalOf(revision: Revision): Revision {
  const kept = directivesOf(revision).filter(({ name }) => !SERVING.has(name) && !UNREHEARSED.has(name));
  // With no port, peers are asked as servers.
  return { ...revision, id: PREFIX + revision.id, config: renderDirectives([...kept, directive('port', 0)]) };
}

/** Whether a rehearsal can tell where the revision would take the clock. */
export function canRehearse(revision: Revision): boolean {
  const { sources, refclocks, local } = configOf(revision);
  return sources.length > 0 || refclocks.length > 0 || local !== undefined;
}

/** Whether the revision has servers that its rehearsal leaves out. */
export function needsTrialAfterRehearsal(revision: Revision): boolean {
  return directivesOf(revision).some(({ name }) => UNREHEARSED.has(name));
}

export function isRehearsal(id: string | null): boolean {
  return id?.startsWith(PREFIX) ?? false;
}
