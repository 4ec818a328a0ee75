import { isDeepStrictEqual } from 'node:util';
import { type Change, type NodeRecord, STATE_VERSION, type Timestamp } from './state.js';

const FIRST: NodeRecord = {
  version: STATE_VERSION,
  good: null,
  interim: null,
  forced: false,
  unsynchronisedSince: null,
  change: null,
  order: null,
  orders: 0,
};

/** A copy whose own fields a step may set. It shares `change` and `order`, which are replaced and never altered. */
export function workingCopy(name: string, stored: NodeRecord | undefined, now: Timestamp): NodeRecord {
  const { version, good, interim, forced, unsynchronisedSince, change, order, orders, witnesses } =
    stored ?? FIRST;
  if ((version as number) !== STATE_VERSION) {
    throw new Error(`the rollout state of ${name} has version ${version}: it needs a newer timefleet`);
  }
  // A time in the future comes from a controller whose clock was ahead, and would put off a deadline.
  return {
    version,
    good,
    interim,
    forced,
    unsynchronisedSince: unsynchronisedSince === null ? null : Math.min(unsynchronisedSince, now),
    change: change && change.since > now ? { ...change, since: now } : change,
    order: order && order.issued > now ? { ...order, issued: now } : order,
    orders,
    ...(witnesses && { witnesses }),
  };
}

/** Sets fields of the record's change, if it has one. */
export function amendChange(record: NodeRecord, fields: Partial<Change>): void {
  record.change &&= { ...record.change, ...fields };
}

export function isSameRecord(a: NodeRecord, b: NodeRecord): boolean {
  return (
    a.good === b.good &&
    a.interim === b.interim &&
    a.forced === b.forced &&
    a.unsynchronisedSince === b.unsynchronisedSince &&
    a.orders === b.orders &&
    a.witnesses === b.witnesses &&
    (a.change === b.change || isDeepStrictEqual(a.change, b.change)) &&
    (a.order === b.order || isDeepStrictEqual(a.order, b.order))
  );
}
