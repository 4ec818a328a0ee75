import type { Timer } from '../../platform/platform.js';
import type { RecentClient } from '../../platform/serving-restrictions.js';
import type { RestrictFlag } from '../../shared/config/model/model-ntpd.js';
import { type Endpoint, formatEndpoint } from '../../shared/endpoint.js';
import { type Instant, plus, type Seconds } from '../../shared/time.js';
import type { NodeView } from './node-view.js';
import { fitRecords, hex, itemsOf, timestamp, type Variables } from './variables.js';
import { ControlRefusal, FRAGMENT_SIZE, MAX_FRAGMENTS } from './wire.js';

const MAX_LISTINGS = 4;
const PATIENCE: Seconds = 30;
/** For the nonce, and what marks the start and the end of a page. */
const FRAME_SIZE = 240;
const FLAG_BITS: Partial<Record<RestrictFlag, number>> = {
  ignore: 0x1,
  noserve: 0x2,
  notrust: 0x4,
  version: 0x8,
  nopeer: 0x10,
  limited: 0x20,
  noquery: 0x40,
  nomodify: 0x80,
  kod: 0x400,
};

interface Listing {
  at: Instant;
  clients: RecentClient[];
  expiry?: Timer;
}

/** Hands out the list of recent clients in pages. All pages come from one copy, so a busy server's list ends too. */
export class MruPages {
  private readonly listings = new Map<string, Listing>();

  constructor(private readonly view: NodeView) {}

  next(asker: Endpoint, query: Map<string, string>): string[] {
    const key = formatEndpoint(asker);
    const fragments = Math.min(Math.max(numberIn(query, 'frags') ?? MAX_FRAGMENTS, 1), MAX_FRAGMENTS);
    const listing = query.has('addr.0') ? this.listings.get(key) : this.begin(query);
    if (!listing) throw new ControlRefusal('unknownVariable');
    const { at, clients } = listing;
    const start = query.has('addr.0') ? resumeAt(listing, query) : 0;
    const wanted = clients.slice(start, start + (numberIn(query, 'limit') || Infinity));
    const records = fitRecords(
      wanted,
      (client) => this.describe(client, at),
      fragments * FRAGMENT_SIZE - FRAME_SIZE,
    );
    this.keep(key, listing);
    const [older, newest] = [clients[start - 1], clients.at(-1)];
    const opening = older && { 'last.older': lastOf(older, at), 'addr.older': formatEndpoint(older) };
    const closing = { now: timestamp(at), 'last.newest': newest && lastOf(newest, at) };
    const isLast = start + records.length === clients.length;
    return [...itemsOf(opening ?? {}), ...records.flat(), ...(isLast ? itemsOf(closing) : [])];
  }

  close(): void {
    for (const key of this.listings.keys()) this.drop(key);
  }

  private begin(query: Map<string, string>): Listing {
    // The list does not say which of the node's addresses a client used.
    if (query.has('laddr')) throw new ControlRefusal('badValue');
    const [count = 0, drops = 0, score = 0, youngest = 0, oldest = Infinity, all = 0, any = 0, recent = 0] =
      'mincount mindrop minscore minlstint maxlstint resall resany recent'
        .split(' ')
        .map((name) => numberIn(query, name));
    const hasFlags = (bits: number): boolean => (bits & all) === all && (any === 0 || (bits & any) !== 0);
    const clients = (this.view.service.recentClients() ?? [])
      .filter((client) => client.count >= count && client.drops >= drops && client.score >= score)
      .filter(({ lastAge }) => lastAge >= youngest && lastAge <= oldest)
      .filter((client) => (all | any) === 0 || hasFlags(this.flagBits(client)))
      .toSorted((one, other) => other.lastAge - one.lastAge);
    return { at: this.view.platform.clock.now(), clients: clients.slice(-recent) };
  }

  /** Also after the last page, which may get lost. */
  private keep(key: string, listing: Listing): void {
    this.drop(key);
    if (this.listings.size >= MAX_LISTINGS) this.drop(this.listings.keys().next().value!);
    listing.expiry = this.view.platform.timers.after(PATIENCE, () => this.drop(key));
    this.listings.set(key, listing);
  }

  private drop(key: string): void {
    this.listings.get(key)?.expiry?.cancel();
    this.listings.delete(key);
  }

  private describe(client: RecentClient, at: Instant): Variables {
    return {
      addr: formatEndpoint(client),
      last: lastOf(client, at),
      first: timestamp(plus(at, -client.firstAge)),
      ct: client.count,
      mv: client.version * 8 + client.mode,
      rs: hex(this.flagBits(client)),
      sc: client.score.toFixed(3),
      dr: client.drops,
    };
  }

  private flagBits(client: Endpoint): number {
    return this.view.service.restrictionsOf(client).reduce((bits, flag) => bits | (FLAG_BITS[flag] ?? 0), 0);
  }
}

function lastOf({ lastAge }: RecentClient, at: Instant): string {
  return timestamp(plus(at, -lastAge));
}

/** The asker names the newest entries that it has, newest first. */
function resumeAt({ clients }: Listing, query: Map<string, string>): number {
  for (let index = 0; query.has(`addr.${index}`); index++) {
    const named = query.get(`addr.${index}`);
    const found = clients.findIndex((client) => formatEndpoint(client) === named);
    if (found >= 0) return found + 1;
  }
  throw new ControlRefusal('unknownVariable');
}

function numberIn(query: Map<string, string>, name: string): number | undefined {
  if (!query.has(name)) return undefined;
  const value = Number(query.get(name));
  if (!Number.isFinite(value) || value < 0) throw new ControlRefusal('badValue');
  return value;
}
