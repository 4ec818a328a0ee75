import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { cleanUp } from '../../test/tools/clean-up.js';
import { waitFor } from '../../test/tools/wait-for.js';
import type { AddressRange } from '../shared/config/model/access-table.js';
import type { Endpoint } from '../shared/endpoint.js';
import { instant } from '../shared/time.js';
import type { TimeSnapshot } from './serving.js';

export const EVERYONE: AddressRange[] = [
  { family: 4, first: 0n, last: 2n ** 32n - 1n },
  { family: 6, first: 0n, last: 2n ** 128n - 1n },
];

export function snapshot(changes: Partial<TimeSnapshot> = {}): TimeSnapshot {
  return {
    epoch: instant(0n),
    correction: 0,
    correctionRate: 0,
    leap: 0,
    stratum: 2,
    referenceId: 0xc0000201,
    referenceTime: 'recent',
    rootDelay: 0,
    rootDispersion: 0,
    rootDispersionRate: 0,
    precision: 1e-9,
    monotonicOffset: instant(0n),
    ...changes,
  };
}

export function request({ version = 4, mode = 3, poll = 6, cookie = 0x0102030405060708n } = {}): Buffer {
  const packet = Buffer.alloc(48);
  packet.writeUInt8((version << 3) | mode, 0);
  packet.writeInt8(poll, 2);
  packet.writeBigUInt64BE(cookie, 40);
  return packet;
}

export function decode(reply: Uint8Array) {
  const packet = Buffer.from(reply);
  return {
    leap: packet.readUInt8(0) >> 6,
    version: (packet.readUInt8(0) >> 3) & 7,
    mode: packet.readUInt8(0) & 7,
    stratum: packet.readUInt8(1),
    poll: packet.readInt8(2),
    precision: packet.readInt8(3),
    rootDelay: packet.readUInt32BE(4) / 65536,
    rootDispersion: packet.readUInt32BE(8) / 65536,
    referenceId: packet.readUInt32BE(12),
    reference: packet.readBigUInt64BE(16),
    origin: packet.readBigUInt64BE(24),
    receive: packet.readBigUInt64BE(32),
    transmit: packet.readBigUInt64BE(40),
  };
}

/** Seconds from an instant to an NTP timestamp, across eras. */
export function secondsAfter(time: bigint, timestamp: bigint): number {
  const wire = ((time + 2_208_988_800_000_000_000n) << 32n) / 1_000_000_000n;
  return Number(BigInt.asIntN(64, timestamp - wire)) / 2 ** 32;
}

/** A plain socket that keeps what it hears, and from whom. */
export async function openClient(address = '127.0.0.1') {
  const socket = createSocket(address.includes(':') ? 'udp6' : 'udp4');
  cleanUp(() => socket.close());
  const replies: (ReturnType<typeof decode> & { from: string })[] = [];
  socket.on('message', (packet, sender) => replies.push({ ...decode(packet), from: sender.address }));
  await once(socket.bind({ address }), 'listening');

  const send = (to: Endpoint, packet: Uint8Array = request()) =>
    new Promise((resolve) => socket.send(packet, to.port, to.address, resolve));
  const ask = async (to: Endpoint, packet?: Uint8Array) => {
    const index = replies.length;
    await send(to, packet);
    return waitFor('a reply', () => replies[index], { intervalMs: 1, timeoutMs: 10_000 });
  };
  return { replies, send, ask };
}

export const INTERLEAVED_COOKIE = 0x1111111111111111n;

/** The interleaved request that follows a reply with this receive field. */
export function requestAfter(
  { receive }: { receive: bigint },
  options?: Parameters<typeof request>[0],
): Buffer {
  const packet = request(options);
  packet.writeBigUInt64BE(receive, 24);
  packet.writeBigUInt64BE(INTERLEAVED_COOKIE, 32);
  return packet;
}
