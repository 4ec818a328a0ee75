import { type FleetReport, reportOf } from '../../engine/fleet-report.js';
import { fleetPhase } from '../../engine/health/phase.js';
import type { Findings } from './change-fleet.js';
import type { Fleet } from './fleet.js';
import { nodeOf } from './intent.js';
import type { Note } from './outcome.js';
import { isRehearsal } from './rehearsal.js';
import type { SshStep } from './ssh-target.js';

/** A host's own trouble, which says nothing against the policy. */
const LACK_OF_SPACE = /ENOSPC|EDQUOT|EROFS|no space left/i;

function reportOn(fleet: Fleet, { plan, verdict, rings }: SshStep): FleetReport {
  const statuses = new Map(
    fleet.selected.flatMap(({ name, status }) => (status ? [[name, status] as const] : [])),
  );
  const report = reportOf(fleet.selected.map(nodeOf), plan, verdict, statuses, new Map());
  const faults = new Map(fleet.faults.map(({ host, message }) => [host, message]));
  // Such as one that another daemon keeps: it answers, and has no timefleetd that could be down.
  const bare = new Set(
    fleet.selected
      .filter(({ facts, connection }) => facts?.installed === null && connection?.isOpen)
      .map(({ name }) => name),
  );
  const nodes = report.nodes.map((node) => {
    const detail = faults.get(node.name) ?? (node.phase === 'frozen' ? 'has no successful apply' : undefined);
    return detail === undefined
      ? node
      : {
          ...node,
          detail,
          phase: node.status || bare.has(node.name) ? ('frozen' as const) : ('down' as const),
        };
  });
  return { ...report, phase: fleetPhase({ ...report, nodes }), nodes, rings };
}

/** Sorts what is wrong after the last step into what the policy is to blame for, and the rest. */
export function findingsOf(fleet: Fleet, step: SshStep): Required<Findings> {
  const report = reportOn(fleet, step);
  // A host that a halt caught in its first rollout has nothing to go back to, which is no further fault.
  const judged = fleet.active.filter(({ record }) => record.good !== null || !record.change?.held);
  const active = new Set(judged.map(({ name }) => name));
  const inPhase = (...phases: string[]): Note[] =>
    report.nodes
      .filter(({ name, phase }) => active.has(name) && phases.includes(phase))
      .map(({ name, phase, detail }) => ({ host: name, message: detail ?? phase }));
  const faults = [
    ...report.halts.map(({ node, reason, message }) => ({
      host: node,
      message: `halted the rollout (${reason}): ${message}`,
    })),
    ...inPhase('failed'),
  ];
  return {
    report,
    failures: faults.filter(({ message }) => !LACK_OF_SPACE.test(message)),
    leftOver: [
      ...faults.filter(({ message }) => LACK_OF_SPACE.test(message)),
      // No other run would mend a clock that is only observed.
      ...inPhase('unhealthy', 'down').filter(({ host }) => !step.verdict.rolledOut.has(host ?? '')),
    ],
  };
}

/** Notes the revisions and rings that differ from those that the hosts had when they were read. */
export function noteDifferences(fleet: Fleet): void {
  for (const { name, facts, status } of fleet.selected) {
    if (!facts || !status) continue;
    const before = facts.status?.revision ?? facts.revision?.id ?? null;
    if (status.revision !== before && !isRehearsal(status.revision)) {
      fleet.noteChange(
        'rollout',
        name,
        `runs revision ${status.revision}${before ? ` in place of ${before}` : ''}`,
      );
    }
    for (const ring of status.keyRings) {
      if (facts.rings.some((held) => held.name === ring.name && held.generation === ring.generation))
        continue;
      fleet.noteChange('rollout', name, `holds generation ${ring.generation} of the key ring ${ring.name}`);
    }
    for (const ring of facts.rings.filter(
      (held) => !status.keyRings.some((each) => each.name === held.name),
    )) {
      fleet.noteChange('rollout', name, `left the key ring ${ring.name}`);
    }
  }
}
