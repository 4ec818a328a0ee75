import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { describeError } from '../../shared/log.js';

const NTP_HEADER_LENGTH = 48;
const SIGNED_LENGTH = 68;
/** Offsets in the messages of `ntp_signd`, which begin with the length of the rest. */
const REQUEST = { id: 12, keyId: 16, packet: 20, length: 68 };
const RESPONSE = { operation: 8, id: 12, packet: 16, longest: 1024 };
const SIGNED = 3;
/** A reply's transmit time is fixed before it is signed, so one that has waited is worth little. */
const MAX_WAITING = 16;
const TIMEOUT_MS = 1000;

interface Job {
  request: Buffer;
  onSigned: (reply: Uint8Array) => void;
}

/** Has a Samba domain controller sign replies to MS-SNTP clients, one at a time. */
export class SambaSigner {
  /** Why the last attempt failed, until Samba answers again. */
  problem: string | undefined;
  #socket: Socket | undefined;
  #jobs: Job[] = [];
  #unread = Buffer.alloc(0);
  #lastId = 0;
  #deadline: NodeJS.Timeout | undefined;

  constructor(readonly directory: string) {}

  /** `unsigned` is the reply and the client's key id. If it cannot be signed, nothing follows. */
  sign(unsigned: Uint8Array, onSigned: Job['onSigned']): void {
    if (this.#jobs.length >= MAX_WAITING) return;
    const request = Buffer.alloc(REQUEST.length);
    request.writeUInt32BE(REQUEST.length - 4, 0);
    request.writeUInt16BE((this.#lastId = (this.#lastId + 1) & 0xffff), REQUEST.id);
    request.set(unsigned.subarray(NTP_HEADER_LENGTH), REQUEST.keyId);
    request.set(unsigned.subarray(0, NTP_HEADER_LENGTH), REQUEST.packet);
    if (this.#jobs.push({ request, onSigned }) === 1) this.#askNext();
  }

  /** Drops what is waiting. The next `sign` connects again. */
  close(): void {
    clearTimeout(this.#deadline);
    this.#socket?.destroy();
    this.#socket = undefined;
    this.#jobs = [];
    this.#unread = Buffer.alloc(0);
  }

  #askNext(): void {
    clearTimeout(this.#deadline);
    const [job] = this.#jobs;
    if (!job) return;
    this.#socket ??= this.#connect();
    this.#socket.write(job.request);
    this.#deadline = setTimeout(() => this.#fail('it did not answer'), TIMEOUT_MS).unref();
  }

  #connect(): Socket {
    const socket = connect(join(this.directory, 'socket')).unref();
    socket.on('data', (chunk: Buffer) => this.#read(chunk));
    socket.on('error', (error) => socket === this.#socket && this.#fail(describeError(error)));
    socket.on('close', () => socket === this.#socket && this.close());
    return socket;
  }

  #read(chunk: Buffer): void {
    const response = (this.#unread = Buffer.concat([this.#unread, chunk]));
    if (response.length < 4) return;
    const length = 4 + response.readUInt32BE(0);
    if (length > response.length && length <= RESPONSE.longest) return;
    const job = this.#jobs.shift();
    const isWhole = length === response.length && length >= RESPONSE.packet;
    if (!job || !isWhole || response.readUInt32BE(RESPONSE.id) !== job.request.readUInt16BE(REQUEST.id))
      return this.#fail('its answer was not understood');
    this.problem = undefined;
    this.#unread = Buffer.alloc(0);
    const reply = response.subarray(RESPONSE.packet);
    if (response.readUInt32BE(RESPONSE.operation) === SIGNED && reply.length === SIGNED_LENGTH)
      job.onSigned(reply);
    this.#askNext();
  }

  #fail(cause: string): void {
    this.problem = `MS-SNTP requests get no reply, as Samba at ${join(this.directory, 'socket')} failed: ${cause}`;
    this.close();
  }
}
