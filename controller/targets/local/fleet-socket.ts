import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { realpathSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { errorCode } from '../../../agent/shared/log.js';
import type { FleetReport } from '../../engine/fleet-report.js';

const TIMEOUT_MS = 25_000;

/** An abstract socket has one listener and ends with its process, which makes it a lock that is never stale. */
function socketName(stateDirectory: string): string {
  return `\0timefleet-up-${createHash('sha256').update(realpathSync(stateDirectory)).digest('hex')}`;
}

export interface FleetSocket {
  /** What `timefleet status` is told from now on. */
  publish(report: FleetReport): void;
  close(): void;
}

/** Claims a state directory for this process. Undefined when another one has it. */
export async function claimFleet(stateDirectory: string): Promise<FleetSocket | undefined> {
  let latest: FleetReport | undefined;
  const server = createServer((client) => {
    client.on('error', () => undefined).setTimeout(TIMEOUT_MS, () => client.destroy());
    const answer = (): void => void client.end(JSON.stringify(latest));
    if (latest) answer();
    else server.once('report', answer);
    client.unref();
  });
  server.setMaxListeners(0);
  try {
    await once(server.listen(socketName(stateDirectory)), 'listening');
  } catch (error) {
    if (errorCode(error) === 'EADDRINUSE') return undefined;
    throw error;
  }
  return {
    publish(report) {
      latest = report;
      server.emit('report');
    },
    close: () => void server.close(),
  };
}

/** Undefined when no fleet runs on the directory. */
export async function askFleet(stateDirectory: string): Promise<FleetReport | undefined> {
  try {
    const socket = connect(socketName(stateDirectory));
    socket.setTimeout(TIMEOUT_MS, () => socket.destroy(new Error('it does not answer')));
    const answer = await text(socket);
    return answer === '' ? undefined : (JSON.parse(answer) as FleetReport);
  } catch (error) {
    if (['ENOENT', 'ECONNREFUSED', 'ECONNRESET'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}
