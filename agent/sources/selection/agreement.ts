import type { Seconds } from '../../shared/time.js';

/** A source's claim: true time is within `distance` of `offset`. */
export interface OffsetClaim {
  offset: Seconds;
  distance: Seconds;
}

export interface Interval {
  low: Seconds;
  high: Seconds;
}

export function intervalOf({ offset, distance }: OffsetClaim): Interval {
  return { low: offset - distance, high: offset + distance };
}

export function overlaps(a: Interval, b: Interval): boolean {
  return a.low <= b.high && b.low <= a.high;
}

/**
 * The interval on which most claims agree, if more than half do. Of two with equal support, the one
 * nearer to the present time wins: a vague source that spans two camps is no reason to change sides.
 */
export function majorityInterval(claims: readonly OffsetClaim[]): Interval | undefined {
  const edges = claims
    .map(intervalOf)
    .flatMap(({ low, high }) => [
      { at: low, change: 1 },
      { at: high, change: -1 },
    ])
    .toSorted((a, b) => a.at - b.at || b.change - a.change);
  const remoteness = ({ low, high }: Interval): Seconds => Math.max(low, -high, 0);
  let best: Interval | undefined;
  let bestDepth = Math.floor(claims.length / 2) + 1;
  let depth = 0;
  edges.forEach((edge, index) => {
    depth += edge.change;
    if (edge.change < 0 || depth < bestDepth) return;
    const interval = { low: edge.at, high: edges[index + 1]!.at };
    if (!best || depth > bestDepth || remoteness(interval) < remoteness(best)) best = interval;
    bestDepth = depth;
  });
  return best;
}

/** Only trusted sources have a say, if there are any. */
export function trustedOrAll<Voter extends { options: { trust: boolean } }>(voters: Voter[]): Voter[] {
  const trusted = voters.filter(({ options }) => options.trust);
  return trusted.length > 0 ? trusted : voters;
}
