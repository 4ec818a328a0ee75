import { type Command, Option } from 'commander';
import type { FleetReport } from '../../engine/fleet-report.js';
import { askFleet } from '../../targets/local/fleet-socket.js';
import { scratchDirectory } from '../../targets/local/state-directory.js';
import type { ClusterFacts, FleetSnapshot, TargetName } from '../../views/status/snapshot.js';
import {
  fleetAccess,
  type FleetFlags,
  readHosts,
  refuseStrayLimit,
  withReachOptions,
} from './fleet-options.js';
import { inventoryOption } from './options.js';
import { Failure } from './output.js';

const CLUSTER_FLAGS = ['kubernetes', 'kubeconfig', 'context', 'namespace'] as const;
/** Where the manual installs the chart. */
const USUAL_NAMESPACE = 'timefleet';

/** Each of these chooses a fleet. */
export const TARGET_FLAGS = ['inventory', 'stateDir', ...CLUSTER_FLAGS] as const;

export interface TargetFlags extends Omit<FleetFlags, 'inventory'> {
  inventory?: string;
  stateDir?: string;
  kubernetes?: boolean;
  kubeconfig?: string;
  context?: string;
  namespace?: string;
}

export interface FleetReader {
  kind: TargetName['kind'];
  read(): Promise<FleetSnapshot>;
  close(): void;
}

interface Connection extends TargetName {
  read: () => Promise<FleetReport & ClusterFacts>;
  close?: () => void;
}

export function withTargetOptions(command: Command): Command {
  const stateDir = new Option('--state-dir <dir>', 'the state directory that "timefleet up" was given');
  command
    .addOption(inventoryOption().conflicts(['stateDir', ...CLUSTER_FLAGS]))
    .addOption(stateDir.conflicts([...CLUSTER_FLAGS]))
    .option('-k, --kubernetes', 'the cluster that kubectl would use; the next three imply it')
    .option('--kubeconfig <file>', "the cluster (default: $KUBECONFIG, the pod's own, or ~/.kube/config)")
    .option('--context <name>', 'a context of the kubeconfig (default: its current one)')
    .option('-n, --namespace <name>', `the controller's (default: the context's, then ${USUAL_NAMESPACE})`);
  return withReachOptions(command);
}

/** The fleet that the flags name, or else this user's local one. Only the chosen target's libraries are loaded. */
export async function openFleet(
  flags: TargetFlags,
  signal = new AbortController().signal,
): Promise<FleetReader> {
  refuseStrayLimit(flags);
  const { takeSnapshot } = await import('../../views/status/take-snapshot.js');
  const { kind, name, read, close } = await connectTo(flags, signal);
  return { kind, read: async () => takeSnapshot({ kind, name }, await read()), close: () => close?.() };
}

export async function readFleetOnce(flags: TargetFlags): Promise<FleetSnapshot> {
  const reader = await openFleet(flags);
  return reader.read().finally(() => reader.close());
}

async function connectTo(flags: TargetFlags, signal: AbortSignal): Promise<Connection> {
  const { inventory, limit, stateDir } = flags;
  if (CLUSTER_FLAGS.some((flag) => flags[flag] !== undefined)) return connectToCluster(flags, signal);
  if (inventory === undefined) {
    const directory = stateDir ?? scratchDirectory();
    return { kind: 'local', name: directory, read: () => readLocal(directory) };
  }
  const { readFleet } = await import('../../targets/ssh/fleet-status.js');
  const [hosts, access] = [await readHosts(inventory), await fleetAccess(flags)];
  return { kind: 'ssh', name: inventory, read: () => readFleet({ hosts, access, limit, signal }) };
}

async function connectToCluster(flags: TargetFlags, signal: AbortSignal): Promise<Connection> {
  const { connect } = await import('../../targets/kubernetes/runtime/client.js');
  const { readCluster } = await import('../../views/status/cluster.js');
  const { kubeconfig, context, namespace } = flags;
  const client = connect({ kubeconfig, context, namespace }).with({ signal });
  const namespaces = [...new Set([client.namespace, namespace ?? USUAL_NAMESPACE])];
  const { origin, pathname } = new URL(client.server);
  return {
    kind: 'kubernetes',
    // Without any user and password, as a report is passed around.
    name: origin + pathname.replace(/\/$/, ''),
    read: () => readCluster(client, namespaces),
    close: () => client.close(),
  };
}

async function readLocal(directory: string): Promise<FleetReport> {
  const report = await askFleet(directory);
  if (report) return report;
  const remedy = 'start one with "timefleet up", or name another with --state-dir, -i or --kubernetes';
  throw new Failure(`no local fleet is running in ${directory}; ${remedy}`);
}
