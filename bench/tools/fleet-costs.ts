import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { compile } from '../../controller/policy/compile/compile.js';
import { splitNtsPlaybook } from '../../test/cluster/fleet.fixture.js';
import type { Write } from '../../test/cluster/tools/audit.js';
import type { LargeCluster } from './large-cluster.js';

export const EDITS = 3;
export const COMPILES = 5;
export const REST_SECONDS = 5;

/** What was spent in some stretch of time. */
export interface Spending {
  seconds: number;
  cpuSeconds: number;
  stepSeconds: number;
  steps: number;
  writes: Write[];
}

export interface FleetCosts {
  size: number;
  compileSeconds: number[];
  editSeconds: number[];
  /** For a new source: until the canary has it under trial, and until it runs it. */
  newSource: { untilTrial: number; untilRunning: number };
  rest: Spending;
  rollout: Spending & { isComplete: boolean; updatedNodes: number };
  peakBytes: number;
}

/** Grows the fleet to `size`, and leaves it settled unless its rollout takes over `rolloutSeconds`. */
export async function measureFleet(
  fleet: LargeCluster,
  size: number,
  rolloutSeconds: number,
): Promise<Omit<FleetCosts, 'compileSeconds'>> {
  await fleet.growTo(size);
  const rest = await spentOn(fleet, () => sleep(REST_SECONDS * 1000));

  const editSeconds: number[] = [];
  for (let count = 1; count <= EDITS; count++) {
    // With waves of one there is little to undo.
    const edit = { extraConfig: `maxupdateskew ${100 * count}`, rollout: { maxUnavailable: 1 } };
    editSeconds.push((await fleet.untilCanaryRuns(edit)).seconds);
    await fleet.edit({ extraConfig: null, rollout: null });
    await fleet.settled(size);
  }

  const { address } = await fleet.cluster.addTimeSource();
  let newSource = { untilTrial: NaN, untilRunning: NaN };
  let isComplete = false;
  const spending = await spentOn(fleet, async () => {
    const { seconds, untilTrial } = await fleet.untilCanaryRuns({ sources: [{ server: address }] });
    expect(untilTrial).toBeDefined();
    newSource = { untilTrial: untilTrial!, untilRunning: seconds };
    isComplete = await fleet.settled(size, rolloutSeconds);
  });
  const rollout = { ...spending, isComplete, updatedNodes: await fleet.updatedNodes() };
  return { size, editSeconds, newSource, rest, rollout, peakBytes: fleet.usage().peakBytes };
}

async function spentOn(fleet: LargeCluster, work: () => Promise<void>): Promise<Spending> {
  const written = fleet.cluster.writes().length;
  const [before, { cpuSeconds }, started] = [await fleet.metrics(), fleet.usage(), performance.now()];
  await work();
  const seconds = (performance.now() - started) / 1000;
  const [usage, writes, after] = [fleet.usage(), fleet.cluster.writes(), await fleet.metrics()];
  const growth = (series: RegExp): number => after(series) - before(series);
  return {
    seconds,
    cpuSeconds: usage.cpuSeconds - cpuSeconds,
    stepSeconds: growth(/fleet_step_seconds_total/),
    steps: growth(/fleet_steps_total/),
    writes: writes.slice(written),
  };
}

/** The playbook with most in it: four NTP servers, two NTS-KE servers, and clients of both. */
export function timeCompiles(size: number): number[] {
  const roles = ['server', 'server', 'server', 'server', 'key-exchange', 'key-exchange'];
  const nodes = Array.from({ length: size }, (_, index) => ({
    name: `node-${index}`,
    address: `10.0.${index >> 7}.${1 + (index & 127)}`,
    labels: { 'kubernetes.io/hostname': `node-${index}`, ...(roles[index] && { 'time-role': roles[index] }) },
    stateDirectory: '/var/lib/timefleet',
  }));
  const policy = splitNtsPlaybook('192.0.2.1');
  // This also keeps the building of the schemas' validators, once in a process, out of the times.
  expect(compile(policy, nodes).nodes.size).toBe(size);
  return Array.from({ length: COMPILES }, () => {
    const started = performance.now();
    compile(policy, nodes);
    return (performance.now() - started) / 1000;
  });
}
