import type { Endpoint } from '../shared/endpoint.js';
import type { Instant } from '../shared/time.js';

/** A socket that other programs send samples to. */
export interface SampleSocket {
  /** Throws ENOENT once its file is gone, as no new sender could find it. */
  check(): void;
  close(): void;
}

/** The shared memory segment of one unit. */
export interface TimeSegment {
  /** Gives each sample once. `leap` is whatever the writer put there. */
  take(): { reference: Instant; system: Instant; leap: number } | undefined;
  close(): void;
}

export interface PpsDevice {
  /** The latest edge, if there has been one. */
  latest(): { sequence: number; system: Instant } | undefined;
  close(): void;
}

export interface StreamEvents {
  onData(data: Uint8Array): void;
  /** The end of the stream is an error too. The receiver must close it. */
  onError(error: unknown): void;
}

export interface ByteStream {
  close(): void;
}

/** These, and the methods of what they return, throw errors with the errno name in `code`. */
export interface RefclockDevices {
  /** Replaces a socket that nobody has open, and nothing else. */
  listen(path: string, onDatagram: (data: Uint8Array) => void): SampleSocket;
  /** Creates the segment, if nobody has. */
  attachSegment(unit: number, permissions: number): TimeSegment;
  openPps(path: string, edge: 'assert' | 'clear'): PpsDevice;
  /** Raw, with 8 bits and no parity. What arrived earlier is discarded. */
  openSerial(path: string, baud: number, events: StreamEvents): ByteStream;
  /** Sends `request` over TCP. A failure to connect comes as an event. */
  connect(server: Endpoint, request: string, events: StreamEvents): ByteStream;
}
