import type { NativeCounters, ReplySource } from '../../native/serving-api.js';
import type { ServingCounters } from '../shared/node/status.js';
import type { NtpStatistics } from './serving-log.js';
import type { NtpdCounters } from './serving-restrictions.js';

/** `signed` is the number of replies that Samba has signed, which the reply logic does not see. */
export function readCounters(counts: NativeCounters, signed: number = 0): ServingCounters {
  const { received, answered, denied, rateLimited, malformed, ntsReplies, ntsNaks, keyedReplies } = counts;
  return {
    received,
    answered: answered + signed,
    denied,
    rateLimited,
    malformed,
    ntsReplies,
    ntsNaks,
    keyedReplies: keyedReplies + signed,
  };
}

export function readNtpdCounters(counts: NativeCounters, signed: number = 0): NtpdCounters {
  return {
    received: counts.received + counts.diverted,
    processed: counts.answered + signed,
    thisVersion: counts.thisVersion,
    oldVersion: counts.oldVersion + counts.version1,
    version1: counts.version1,
    badFormat: counts.malformed - counts.otherMode,
    badAuth: counts.badAuth + counts.ntsNaks,
    declined: counts.declined + counts.otherMode,
    restricted: counts.denied - counts.badAuth,
    limited: counts.rateLimited,
    kissesSent: counts.kisses,
  };
}

export function readStatistics(source: ReplySource, signed: number = 0): NtpStatistics {
  const counts = source.counters();
  return {
    ntpHits: counts.hits,
    ntpDrops: counts.rateLimited,
    authenticated: counts.ntsReplies + counts.keyedReplies + signed,
    interleaved: counts.interleaved,
    ...source.heldTimestamps(),
    receiveTimestamps: {
      daemon: counts.daemonReceive,
      kernel: counts.kernelReceive,
      hardware: counts.hardwareReceive,
    },
    transmitTimestamps: {
      daemon: counts.daemonTransmit,
      kernel: counts.kernelTransmit,
      hardware: counts.hardwareTransmit,
    },
  };
}
