import ipaddr from 'ipaddr.js';
import { type Instant, instant, type Seconds } from '../../../shared/time.js';
import { CommandRefusal, REPLY_HEADER_LENGTH } from './codes.js';
import { decodeFloat, encodeFloat } from './float.js';
import { fromTimestampText } from './timestamp-text.js';

/** An IP address, the number that stands for an unresolved source, or nothing. */
export type Handle = string | number | null;

const FAMILY = { none: 0, ipv4: 1, ipv6: 2, id: 3 };
const BILLION = 1_000_000_000n;
/** The high half of the seconds, from a sender whose time has only 32 bits. */
const NO_HIGH_HALF = 0x7fffffff;
const NEVER = 0xffffffff;

/** Reads a request whose length has been checked. Offsets count from the start of the datagram. */
export class RequestReader {
  private readonly data: Buffer;

  constructor(data: Uint8Array) {
    this.data = Buffer.from(data.buffer, data.byteOffset, data.length);
  }

  get length(): number {
    return this.data.length;
  }

  u16(offset: number): number {
    return this.data.readUInt16BE(offset);
  }

  u32(offset: number): number {
    return this.data.readUInt32BE(offset);
  }

  i32(offset: number): number {
    return this.data.readInt32BE(offset);
  }

  /** To the seven digits that the format holds, so that 0.1 arrives as it was typed. */
  float(offset: number): number {
    return Number(decodeFloat(this.u32(offset)).toPrecision(7));
  }

  time(offset: number): Instant {
    const high = this.u32(offset) === NO_HIGH_HALF ? 0 : this.i32(offset);
    const seconds = (BigInt(high) << 32n) + BigInt(this.u32(offset + 4));
    return instant(seconds * BILLION + BigInt(Math.min(this.u32(offset + 8), 999_999_999)));
  }

  /** Undefined for a family that does not exist. */
  handle(offset: number): Handle | undefined {
    const family = this.u16(offset + 16);
    if (family === FAMILY.none) return null;
    if (family === FAMILY.id) return this.u32(offset);
    if (family !== FAMILY.ipv4 && family !== FAMILY.ipv6) return undefined;
    const bytes = this.data.subarray(offset, offset + (family === FAMILY.ipv4 ? 4 : 16));
    return ipaddr.fromByteArray([...bytes]).toString();
  }

  name(offset: number, length: number): string {
    const field = this.data.subarray(offset, offset + length);
    if (field.at(-1) !== 0) throw new CommandRefusal('badName');
    return field.toString('latin1', 0, field.indexOf(0));
  }
}

/** Fills a reply's body, field after field. */
export class ReplyWriter {
  readonly data: Buffer;
  private offset = REPLY_HEADER_LENGTH;

  constructor(
    readonly layout: number,
    length: number,
  ) {
    this.data = Buffer.alloc(length);
  }

  u8(...values: number[]): this {
    return this.integers(1, values);
  }

  u16(...values: number[]): this {
    return this.integers(2, values);
  }

  u32(...values: number[]): this {
    return this.integers(4, values);
  }

  u64(...values: number[]): this {
    return this.u32(...values.flatMap((value) => [Math.floor(value / 2 ** 32), value]));
  }

  float(...values: number[]): this {
    return this.u32(...values.map(encodeFloat));
  }

  /** Null is never. */
  age(...values: (Seconds | null)[]): this {
    return this.u32(...values.map((age) => Math.min(Math.max(age ?? NEVER, 0), NEVER)));
  }

  time(text: string | null): this {
    const time = text === null ? 0n : fromTimestampText(text);
    return this.u64(Number(time / BILLION)).u32(Number(time % BILLION));
  }

  handle(handle: Handle): this {
    if (typeof handle !== 'string') {
      return this.u32(handle ?? 0, 0, 0, 0).u16(handle === null ? FAMILY.none : FAMILY.id, 0);
    }
    const bytes = ipaddr.parse(handle).toByteArray();
    return this.u8(...bytes)
      .skip(16 - bytes.length)
      .u16(bytes.length === 4 ? FAMILY.ipv4 : FAMILY.ipv6, 0);
  }

  /** Up to the end, less the NUL that closes it. */
  name(text: string): this {
    this.data.write(text, this.offset, this.data.length - this.offset - 1, 'latin1');
    return this;
  }

  skip(length: number): this {
    this.offset += length;
    return this;
  }

  /** Marks the rest as reserved. */
  reserve(): this {
    this.data.fill(0xff, this.offset);
    return this;
  }

  /** Counters wrap, and negative numbers come out in two's complement. */
  private integers(size: number, values: number[]): this {
    for (const value of values) {
      this.offset = this.data.writeUIntBE((value >>> 0) % 2 ** (8 * size), this.offset, size);
    }
    return this;
  }
}
