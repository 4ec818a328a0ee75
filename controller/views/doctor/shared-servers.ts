import type { SourceStatus } from '../../../agent/shared/node/status.js';
import { groupBy } from '../../shared/collections.js';

export function isDuplicate({ address, detail }: SourceStatus): boolean {
  return address === null && detail === 'another source has its address';
}

/** A sentence for each way in which a node has fewer distinct servers than its config names. */
export function describeSharedServers(sources: SourceStatus[]): string[] {
  const running = sources.filter(({ state, port }) => state !== 'trial' && port !== 0);
  const resolved = running.filter(({ address }) => address !== null);
  const shared = [...groupBy(resolved, ({ address, port }) => `${address} port ${port}`)].flatMap(
    ([server, alike]) => {
      const names = [...new Set(alike.map(({ name }) => name))];
      return names.length > 1 ? `${names.join(' and ')} are one server, ${server}` : [];
    },
  );
  const dropped = running
    .filter(isDuplicate)
    .map(({ name }) => `${name} is left out, as another source has its address`);
  return [...shared, ...dropped];
}
