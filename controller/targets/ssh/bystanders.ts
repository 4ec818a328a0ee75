import { createHash } from 'node:crypto';
import type { Revision } from '../../../agent/control/revision.js';
import { dumpDirectory, FILES } from '../../compile/node-files.js';
import type { Observation } from '../../rollout/observation.js';
import type { NodeRecord } from '../../rollout/state.js';
import type { FleetHost } from './fleet-host.js';
import { blankRecord, toNodeRecord } from './host-record.js';
import { nodeOf } from './intent.js';

/** A host as it was first read. If its daemon is down or not installed, its disk tells which rings it holds. */
export function firstObservation({ facts, status }: FleetHost): Observation | undefined {
  if (status || !facts) return status;
  return {
    revision: facts.revision?.id ?? null,
    pending: null,
    rejected: null,
    tracking: { synchronised: false, reason: 'timefleetd is not running', errorBound: null },
    sources: [],
    keyRings: facts.rings.map(({ name, generation, ntskeys, staleAt }) => {
      const fingerprint = createHash('sha256').update(ntskeys).digest('hex');
      return { name, generation, fingerprint, staleAt, awaited: true };
    }),
  };
}

export interface Bystander {
  record: NodeRecord;
  revisions: Revision[];
  observation: Observation | undefined;
}

/**
 * A host whose revision this run does not change, as the machines are to see it: frozen and at rest. Its
 * stand-in revisions say only which rings it belongs to and which authority it trusts, since rotations and
 * a change of authority must still wait for it.
 */
export function bystander(
  host: FleetHost,
  seen: Observation | undefined,
  rings: string[],
  needsTrust: boolean,
): Bystander {
  const trust = host.record.good?.files[FILES.fleetAuthority] ?? (needsTrust ? '' : undefined);
  const sources = host.record.good?.config.match(/^(server|pool|peer) .*\n/gm)?.join('') ?? '';
  const standIn = (ring: string | undefined): Revision => ({
    id: `bystander ${host.name} ${ring}`,
    config:
      sources + (ring === undefined ? '' : `ntsrotate 0\nntsdumpdir ${dumpDirectory(nodeOf(host), ring)}\n`),
    files: trust === undefined ? {} : { [FILES.fleetAuthority]: trust },
    secrets: {},
  });
  const [good, interim] = [standIn(rings[0]), standIn(rings[1] ?? rings[0])];
  return {
    record: toNodeRecord({ ...blankRecord(good), interim }),
    revisions: [good, interim],
    observation: seen && {
      ...seen,
      revision: interim.id,
      pending: null,
      rejected: null,
      evidence: undefined,
    },
  };
}
