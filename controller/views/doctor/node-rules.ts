import type { NodeStatus } from '../../../agent/shared/node/status.js';
import { formatDuration, type Seconds } from '../../../agent/shared/time.js';
import { asSentence, ROTATION_CURE } from '../../engine/health/wording.js';
import { expiringCertificates, NOTABLE_OFFSET, overdueRings } from '../status/snapshot.js';
import type { DoctorRule } from './finding.js';
import { describeSharedServers } from './shared-servers.js';

/** No ordinary correction comes near this, and the slew of a leap second does not pass it. */
const LARGE_OFFSET: Seconds = 1.1;

export interface NodeEvidence extends NodeStatus {
  /** In Unix milliseconds. */
  now: number;
}

const reasonIf =
  (pattern: RegExp) =>
  ({ tracking: { reason } }: NodeEvidence): string | false =>
    reason !== null && pattern.test(reason) && reason;

/** The sentences in `problems` that a rule of their own explains. */
const PROBLEMS = {
  leapList: /^The leap second list|^Could not read leap seconds/,
  driftFile: /^Could not write driftfile/,
  notServing: /^Not serving|^NTS is not served/,
  certificate: /^The (earlier )?certificate/,
  signer: /^MS-SNTP requests get no reply/,
  heldBack: / is not used: it would move the clock/,
  rival: /steers the system clock too|is already steered by/,
};

const problemsLike =
  (pattern: RegExp) =>
  ({ problems }: NodeEvidence): string[] =>
    problems.filter((problem) => pattern.test(problem));

function describeOffset(offset: Seconds): string {
  return `${formatDuration(Math.abs(offset))} ${offset > 0 ? 'ahead' : 'behind'}`;
}

/** True when the node has fallen back on `local`, and is not an orphan that leads by design. */
function isAdrift({ tracking }: NodeStatus): boolean {
  return tracking.source === 'local' && !tracking.synchronised;
}

/** What a node's status shows beyond its sources. */
export const NODE_RULES: DoctorRule<NodeEvidence>[] = [
  {
    id: 'no-source',
    severity: 'error',
    find: (node) =>
      reasonIf(/^no source is configured/)(node) ||
      (!node.tracking.synchronised &&
        node.sources.length > 0 &&
        node.sources.every(({ state }) => state === 'noselect') &&
        'every source has noselect'),
    remedy:
      'Add a server, pool or refclock without noselect. On a managed node, check that the nodeSelector of a TimeSource matches its labels.',
  },
  {
    id: 'disagreement',
    severity: 'error',
    find: ({ tracking, sources }) =>
      sources.some(({ detail }) => detail?.includes('no majority agrees')) &&
      (tracking.reason ?? 'the sources disagree, and there is no majority'),
    remedy:
      'The clock is left alone until there is a majority. Remove the source that is wrong, or add others: it takes three to outvote one.',
  },
  {
    id: 'too-few-sources',
    severity: 'error',
    find: reasonIf(/^minsources asks|^no source with the require option/),
    remedy:
      'Mend or add sources, or lower minsources. Beside plain sources, authenticated ones are required unless authselectmode says otherwise.',
  },
  {
    id: 'local-fallback',
    severity: 'error',
    find: (node) => isAdrift(node) && 'it has no usable source, and passes its own clock off as the time',
    remedy: 'Mend its sources. Until then "local" keeps its clients together, and all of them drift.',
  },
  {
    id: 'slow-slew',
    severity: 'error',
    find: ({ steering, tracking: { offset } }) =>
      steering &&
      Math.abs(offset) > LARGE_OFFSET &&
      `the clock is ${describeOffset(offset)}, and is being slewed, as no makestep allows a step now`,
    remedy:
      'Run "chronyc makestep" to step it now. "makestep 1 3" allows steps at start; a virtual machine that is suspended needs "makestep 1 -1".',
  },
  {
    id: 'slewing',
    severity: 'warning',
    find: ({ steering, tracking: { offset } }) =>
      steering &&
      Math.abs(offset) > NOTABLE_OFFSET &&
      Math.abs(offset) <= LARGE_OFFSET &&
      `the clock is ${describeOffset(offset)}, and is being slewed`,
    remedy:
      'Wait, or run "chronyc makestep". After a leap second or with a low maxslewrate this takes a while.',
  },
  {
    id: 'update-refused',
    severity: 'error',
    find: ({ sources }) =>
      sources
        .filter(({ state, offset }) => state === 'selected' && Math.abs(offset ?? 0) > LARGE_OFFSET)
        .map(
          ({ name, offset }) =>
            `the node is ${describeOffset(offset ?? 0)} of ${name}, and does not follow it`,
        ),
    remedy:
      'maxchange refuses the correction, or under ntp.conf the stepout time has not passed. Find out which time is right. If the source is, restart the daemon.',
  },
  {
    id: 'not-steering',
    severity: 'warning',
    find: ({ steering, otherDaemon, tracking: { offset } }) =>
      !steering &&
      !otherDaemon &&
      Math.abs(offset) > NOTABLE_OFFSET &&
      `the system clock is ${describeOffset(offset)}, and the daemon only observes it`,
    remedy:
      'It serves the right time all the same. To correct the clock, run it without -x and with CAP_SYS_TIME.',
  },
  {
    id: 'other-daemon',
    severity: 'warning',
    find: ({ otherDaemon }) => otherDaemon && `${otherDaemon} steers the system clock`,
    remedy: 'Stop and disable the other daemon. timefleetd then takes the clock by itself.',
  },
  {
    id: 'revision-rejected',
    severity: 'warning',
    find: ({ rejected }) =>
      rejected && `it refused revision ${rejected.revision} (${rejected.reason}): ${rejected.message}`,
    remedy:
      'It keeps what it ran before. Correct or revert the policy; if the old time is the wrong one, set rollout.force.',
  },
  {
    id: 'source-held-back',
    severity: 'warning',
    find: problemsLike(PROBLEMS.heldBack),
    remedy:
      'The source was silent during its trial, and now disagrees with the clock. Mend or remove it; if its time is the right one, set rollout.force.',
  },
  {
    id: 'too-few-servers',
    severity: 'warning',
    find: ({ sources }) => describeSharedServers(sources),
    remedy:
      'One server has one vote, and when it fails they all do. Name different servers. Under split NTS, check that every NTS-KE node is current, and that they send clients to different servers.',
  },
  {
    id: 'rotation-overdue',
    severity: 'warning',
    find: (node) =>
      overdueRings(node, node.now).map(
        (name) => `the rotation of the ring ${name} is more than an interval late`,
      ),
    remedy: `After a restart the node would serve no NTS. ${asSentence(ROTATION_CURE)}`,
  },
  {
    id: 'leap-list',
    severity: 'warning',
    find: problemsLike(PROBLEMS.leapList),
    remedy: 'Update tzdata, or the file that leapseclist names. The daemon reads it again within an hour.',
  },
  {
    id: 'drift-file',
    severity: 'warning',
    find: problemsLike(PROBLEMS.driftFile),
    remedy:
      "Free some space, and let the daemon's user write to the folder. Without the file, each start has to measure the frequency anew.",
  },
  {
    id: 'not-serving',
    severity: 'error',
    find: problemsLike(PROBLEMS.notServing),
    remedy:
      'Its clients get no time from it. Free the port, or supply the address or the keys that are named.',
  },
  {
    id: 'samba-signer',
    severity: 'warning',
    find: problemsLike(PROBLEMS.signer),
    remedy:
      'Windows domain members get no time, while plain clients do. Start Samba, give ntpsigndsocket the folder of its "ntp signd socket directory", and let the daemon\'s user enter that. The finding ends with Samba\'s next answer.',
  },
  {
    id: 'server-certificate',
    severity: 'warning',
    find: (node) => [
      ...problemsLike(PROBLEMS.certificate)(node),
      ...expiringCertificates(node, node.now).map((end) => `its certificate is valid only until ${end}`),
    ],
    remedy: 'Renew the certificate. On a managed node a renewal is a revision, so end any halt or freeze.',
  },
  {
    id: 'daemon-problem',
    severity: 'warning',
    find: ({ problems }) =>
      problems.filter((problem) => !Object.values(PROBLEMS).some((pattern) => pattern.test(problem))),
    remedy: "Mend what is named. The daemon's log says when it began.",
  },
];
