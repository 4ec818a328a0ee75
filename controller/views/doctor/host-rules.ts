import type { Diagnostic } from '../../../agent/shared/config/model/diagnostic.js';
import { NEVER } from '../../../agent/shared/config/model/findings.js';
import type { Config } from '../../../agent/shared/config/model/model.js';
import type { NodeStatus } from '../../../agent/shared/node/status.js';
import { withHealthFields } from '../../engine/model/earlier-reports.js';
import { diagnoseNode } from './diagnose-node.js';
import { applyRules, type DoctorRule, type Finding } from './finding.js';

/** What a look at a host shows. */
export interface HostEvidence {
  status: NodeStatus | undefined;
  /** Why there is no status. */
  silence: { cause: string; isListening: boolean } | undefined;
  /** Undefined if no config file was named or found. */
  config: Config | undefined;
  diagnostics: Diagnostic[];
  driftFileFault: string | undefined;
  /** Another program that steers the clock. */
  rival: string | undefined;
  /** Why no process that is started here can steer the clock. */
  missingRight: string | undefined;
}

const place = ({ origin, message }: Diagnostic): string => `${origin.file}:${origin.line}: ${message}`;

export const HOST_RULES: DoctorRule<HostEvidence>[] = [
  {
    id: 'daemon-not-running',
    severity: 'error',
    find: ({ silence }) => silence?.isListening === false && silence.cause,
    remedy:
      'Start it with "systemctl start timefleetd"; "journalctl -u timefleetd" says why it ended. If it runs with another socket, name that with --socket. For the fleet of "timefleet up", use --local.',
  },
  {
    id: 'daemon-not-answering',
    severity: 'error',
    find: ({ silence }) => silence?.isListening && silence.cause,
    remedy: 'The process is stopped, frozen or starved of CPU. Let it run, or restart it.',
  },
  {
    id: 'config-error',
    severity: 'error',
    find: ({ diagnostics }) => diagnostics.filter(({ severity }) => severity === 'error').map(place),
    remedy:
      'Correct that line. The daemon does not start on this file, and one that runs keeps its earlier config.',
  },
  {
    id: 'config-never-synchronises',
    severity: 'error',
    find: ({ diagnostics }) => diagnostics.filter(({ message }) => message.includes(NEVER)).map(place),
    remedy: 'Correct that line, and reload the daemon.',
  },
  {
    id: 'missing-rights',
    severity: 'warning',
    find: ({ status, missingRight }) => !status && missingRight,
    remedy:
      'A daemon that is started from here cannot steer. Grant the container CAP_SYS_TIME outside a user namespace, or use -x to track and serve time without steering.',
  },
  {
    id: 'other-daemon',
    severity: 'warning',
    find: ({ status, rival }) => !status && rival && `${rival} steers the system clock`,
    remedy: 'Stop and disable the other daemon, and then start timefleetd.',
  },
  {
    id: 'drift-file-damaged',
    severity: 'warning',
    find: ({ driftFileFault }) => driftFileFault,
    remedy: 'The daemon does without it, and writes a new one once it has measured the frequency.',
  },
];

export function diagnoseHost(evidence: HostEvidence, now: number): Finding[] {
  return [
    ...applyRules(HOST_RULES, evidence),
    ...(evidence.status ? diagnoseNode(withHealthFields(evidence.status), now) : []),
  ];
}
