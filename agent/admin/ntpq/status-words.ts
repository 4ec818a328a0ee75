import type { SourceState } from '../../shared/node/status.js';

export const SYSTEM_EVENTS = {
  clock_sync: 5,
  restart: 6,
  no_sys_peer: 8,
  leap_armed: 9,
  leap_disarmed: 10,
  leap_event: 11,
  clock_step: 12,
};
export const PEER_EVENTS = { mobilize: 1, demobilize: 2, unreachable: 3, reachable: 4, sys_peer: 10 };

export const PEER_FLAGS = {
  configured: 0x8000,
  keyed: 0x4000,
  authentic: 0x2000,
  reachable: 0x1000,
  broadcast: 0x800,
};
export const CLOCK_SOURCES = { none: 0, pulse: 1, satellite: 4, local: 5, ntp: 6, other: 7 };

/** The tally codes of `ntpq -p`: blank, `x`, `-`, `+`, `#`, `*` and `o`. */
export const TALLIES = {
  reject: 0,
  falseticker: 1,
  outlier: 3,
  candidate: 4,
  backup: 5,
  systemPeer: 6,
  pulsePeer: 7,
};

const TALLY_OF_STATE: Partial<Record<SourceState, number>> = {
  selected: TALLIES.systemPeer,
  combined: TALLIES.candidate,
  waiting: TALLIES.candidate,
  'not-preferred': TALLIES.backup,
  'not-combined': TALLIES.outlier,
  falseticker: TALLIES.falseticker,
  untrusted: TALLIES.falseticker,
};

export function tallyOf(state: SourceState | undefined): number {
  return (state && TALLY_OF_STATE[state]) ?? TALLIES.reject;
}

/** The low byte of a status word: the last event, and how often in a row it has come. */
export function withEvent(events: number, code: number): number {
  const count = (events & 0xf) === code ? Math.min((events >> 4) + 1, 15) : 1;
  return (count << 4) | code;
}
