import type { Instant } from '../shared/time.js';

/** What an RTC shows. It has no zone: these are its calendar fields, read as if they were UTC. */
export type RtcFace = Instant & { readonly face: true };

/** Methods throw errors with the errno name in `code`. */
export interface Rtc {
  /** In whole seconds. */
  read(): RtcFace;
  set(face: RtcFace): void;
  /** Reports the system time at which each new second begins, until the returned function is called. */
  watchTicks(handlers: {
    onTick(face: RtcFace, system: Instant): void;
    onError(error: Error): void;
  }): () => void;
  close(): void;
}

export interface RtcDevices {
  open(path: string): Rtc;
  /** Convert for an RTC that keeps the machine's local time. */
  localToUtc(face: RtcFace): Instant;
  utcToLocal(time: Instant): RtcFace;
}
