import { connect } from 'node:net';
import type { Config } from '../config/model.js';
import { describeError, errorCode } from '../log.js';
import type { Flags } from '../process/flags.js';
import { chooseControlSocket, choosePidFile, DEFAULT_CONFIG_FILES } from '../process/paths.js';
import type { Seconds } from '../time.js';
import type { RingDelivery } from './key-ring.js';
import type { Probe } from './probe.js';
import { encodeMessage, isRecord, MAX_REPORT_BYTES, readMessage, type Request } from './protocol.js';
import type { ReportName, Reports } from './reports.js';
import { parseRings } from './request.js';
import type { Delivery } from './revision.js';
import { openSocketName } from './socket-path.js';
import type { NodeStatus } from './status.js';

export { REPORT_NAMES } from './protocol.js';
export type * from './reports.js';
export { DEFAULT_CONFIG_FILES };

const DEFAULT_TIMEOUT: Seconds = 5;

const CAUSES = new Map([
  ['ENOENT', 'there is no such socket; is timefleetd running?'],
  ['ECONNREFUSED', 'nothing listens there; is timefleetd running?'],
  ['EACCES', 'permission denied; only root and the user that owns the socket may use it'],
]);

/** Where a daemon listens that runs `config`, with no flag that moves its socket. */
export function socketFor(config: Config): string | undefined {
  const flags = { action: 'run' } as Flags;
  return chooseControlSocket(flags, choosePidFile(flags, config)?.path)?.path;
}

export async function readStatus(
  socketPath: string,
  timeout: Seconds = DEFAULT_TIMEOUT,
): Promise<NodeStatus> {
  const { status } = await ask(socketPath, { command: 'status' }, timeout);
  if (!isStatus(status)) throw new Error(`${socketPath}: the answer holds no status`);
  return status;
}

export async function readReport<Name extends ReportName>(
  socketPath: string,
  name: Name,
  timeout: Seconds = DEFAULT_TIMEOUT,
): Promise<Reports[Name]> {
  const { report } = await ask(socketPath, { command: 'report', name }, timeout);
  if (typeof report !== 'object') throw new Error(`${socketPath}: the answer holds no report`);
  return report as Reports[Name];
}

/** Resolves once the node has the delivery. What comes of it shows in the node's status. */
export async function deliver(
  socketPath: string,
  delivery: Delivery,
  timeout: Seconds = DEFAULT_TIMEOUT,
): Promise<void> {
  await ask(socketPath, { command: 'deliver', delivery }, timeout);
}

/** Hands the node its complete set of rings. Resolves once they are on its disk, and in use. */
export async function deliverRings(
  socketPath: string,
  rings: RingDelivery[],
  timeout: Seconds = DEFAULT_TIMEOUT,
): Promise<void> {
  await ask(socketPath, { command: 'deliverRings', rings }, timeout);
}

/** Hands the node all the probes that it is to make. Their outcomes show in its status. */
export async function probe(
  socketPath: string,
  probes: Probe[],
  timeout: Seconds = DEFAULT_TIMEOUT,
): Promise<void> {
  await ask(socketPath, { command: 'probe', probes }, timeout);
}

/** The rings that the node holds, with their keys. */
export async function readRings(
  socketPath: string,
  timeout: Seconds = DEFAULT_TIMEOUT,
): Promise<RingDelivery[]> {
  const { rings } = await ask(socketPath, { command: 'readRings' }, timeout);
  return parseRings(rings);
}

function isStatus(value: unknown): value is NodeStatus {
  return isRecord(value) && isRecord(value.tracking) && Array.isArray(value.sources);
}

async function ask(socketPath: string, request: Request, timeout: Seconds): Promise<Record<string, unknown>> {
  try {
    const response = await exchange(socketPath, request, timeout);
    if (response.ok !== true) throw new Error(`timefleetd refused the request: ${String(response.error)}`);
    return response;
  } catch (error) {
    const code = errorCode(error);
    const message = `${socketPath}: ${CAUSES.get(code ?? '') ?? describeError(error)}`;
    throw Object.assign(new Error(message, { cause: error }), { code });
  }
}

async function exchange(
  socketPath: string,
  request: Request,
  timeout: Seconds,
): Promise<Record<string, unknown>> {
  const address = openSocketName(socketPath);
  const socket = connect({ path: address.name });
  const timer = setTimeout(() => socket.destroy(new Error(`no answer within ${timeout} s`)), timeout * 1000);
  try {
    socket.write(encodeMessage(request));
    return await readMessage(socket, request.command === 'report' ? MAX_REPORT_BYTES : undefined);
  } finally {
    clearTimeout(timer);
    socket.destroy();
    address.release();
  }
}
