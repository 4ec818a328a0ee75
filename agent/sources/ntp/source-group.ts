import type { Timer } from '../../platform/platform.js';
import { parseAddress } from '../../shared/config/model/address.js';
import type { SourceConfig } from '../../shared/config/model/model.js';
import { contactPort } from '../../shared/config/resolve-sources.js';
import { type Endpoint, formatEndpoint } from '../../shared/endpoint.js';
import { describeError } from '../../shared/log.js';
import type { Seconds } from '../../shared/time.js';
import type { Credentials } from '../keys/credentials.js';
import { OWN_SERVER } from '../model/reachability.js';
import type { Group, GroupOwner, LineDefinition, SourceLine } from '../model/source.js';
import { ntpFacts, ntpIdentity } from './line-facts.js';
import type { NtpContext } from './ntp-context.js';
import { NtpSource, type NtpSourceHome } from './ntp-source.js';
import { isLastRequired } from './own-server.js';
import { choosePlace, wantsOtherServer } from './spreading.js';

const FIRST_RETRY: Seconds = 2;
/** Without any address a node keeps no time, so it asks far more often than a pool that is merely short. */
const LONGEST_RETRY = { atFirst: 8, empty: 64, short: 1024 };
/** At boot, the name server often comes within a minute or two. */
const EAGER_LOOKUPS = 12;
/** The first lookup counts as on its way for this long. */
const FIRST_LOOKUP_WAIT: Seconds = 8;
/** An address that has never answered is given up after this many requests. */
const UNANSWERED_REQUESTS = 4;
const RETIRED_KEPT = 64;
/** An address that led to this node is tried again after this long: a floating one may have moved on. */
const OWN_ABSENCE: Seconds = 64;

export function ntpLines(context: NtpContext, credentials: Credentials): LineDefinition[] {
  return credentials.config.sources.map((written) => ({
    written,
    facts: ntpFacts(written),
    identity: ntpIdentity(written, credentials),
    create: (owner) => new SourceGroup(context, written, owner),
  }));
}

/** The groups of the lines that name NTP sources. */
export function ntpGroupsOf({ lines }: { lines: SourceLine[] }): SourceGroup[] {
  return lines.map(({ group }) => group).filter((group) => group instanceof SourceGroup);
}

/** One `server`, `pool` or `peer` line, and the sources that its name has resolved to. */
export class SourceGroup implements Group, NtpSourceHome {
  members: NtpSource[] = [];
  lookupTrouble: string | undefined;
  isDuplicate = false;
  lookups = 0;
  lookedUpAt: Seconds = Infinity;
  isFirstLookupDue = true;
  /** What an operator has last asked of the whole line. New members start so. */
  isOffline: boolean;
  private isUrgent = false;
  readonly literal: string | undefined;
  private readonly unwanted = new Set<NtpSource>();
  /** Addresses that were replaced, longest ago first. */
  private retired: string[] = [];
  /** Where requests have led back to this node. */
  private readonly ownPlaces = new Set<string>();
  /** The addresses that are left out for that, and until when. */
  private readonly ownContacts = new Map<string, Seconds>();
  /** The line that waits for a member's address. */
  private readonly claimants = new WeakMap<NtpSource, SourceGroup>();
  private isRefreshing = false;
  private retryDelay = FIRST_RETRY;
  private retry: Timer | undefined;
  private firstLookupWait: Timer | undefined;
  private state: 'idle' | 'waiting' | 'stopped' = 'idle';

  constructor(
    private readonly context: NtpContext,
    public config: SourceConfig,
    public owner: GroupOwner,
  ) {
    this.literal = parseAddress(config.host)?.address;
    this.isOffline = config.offline;
  }

  get isNamed(): boolean {
    return this.literal === undefined;
  }

  get mayReuseCookies(): boolean {
    return !this.isUrgent;
  }

  credentials(): Credentials {
    return this.owner.credentials;
  }

  chooseAddress(addresses: string[], port: number, member: NtpSource): string | undefined {
    const usable = addresses
      .filter((address) => this.canReach(address))
      .map((address) => ({ address, port }));
    const foreign = usable.filter((place) => !this.ownPlaces.has(formatEndpoint(place)));
    const places = foreign.length > 0 ? foreign : usable;
    return choosePlace(places, member, this.othersThan(member), this.context.platform.random)?.address;
  }

  wantsOtherServer(member: NtpSource): boolean {
    return wantsOtherServer(member, this.othersThan(member));
  }

  /** Leaves the member out for a while. A pool takes another in its place. */
  onOwnServer(member: NtpSource): void {
    const others = this.othersThan(member).map(({ config }) => config);
    if (isLastRequired(member.config, others, member.file())) return;
    const place = formatEndpoint(member.endpoint);
    const isNews = !this.ownPlaces.has(place);
    if (isNews) this.context.log.info(`Source ${member.label} is not used: ${OWN_SERVER}`);
    const { address } = member.contact;
    this.ownPlaces.add(place);
    // The name that a key server gave may have other addresses, so the first time it is asked again at once.
    const absence = isNews && address !== member.endpoint.address ? 0 : OWN_ABSENCE;
    this.ownContacts.set(address, this.now + absence);
    this.remove(member);
    this.isDuplicate = true;
    this.lookupTrouble = describeOwn(member.endpoint.address);
    this.lookUpIn(this.isNamed ? 0 : absence);
  }

  start(urgently: boolean): void {
    this.isUrgent = urgently;
    if (this.literal !== undefined) {
      this.isFirstLookupDue = false;
      this.lookups++;
      this.admit([this.literal]);
      return this.maintain();
    }
    this.firstLookupWait = this.context.platform.timers.after(FIRST_LOOKUP_WAIT, () => {
      this.isFirstLookupDue = false;
      this.context.onChange();
    });
    this.lookUpIn(0);
  }

  stop(): void {
    this.state = 'stopped';
    this.retry?.cancel();
    this.firstLookupWait?.cancel();
    for (const member of this.members) member.stop();
  }

  reconfigure(config: SourceConfig, owner: GroupOwner): void {
    this.config = config;
    this.owner = owner;
    if (this.isUrgent && this.isOffline) for (const member of this.members) member.setOnline(false);
    this.isUrgent = false;
    for (const member of this.members) member.reconfigure({ ...config, ...owner.overridesOf(member) });
    // Another line may have held the address until now.
    if (this.literal !== undefined && this.members.length === 0) this.admit([this.literal]);
  }

  /** Looks for another address for a member, which stays if there is none. */
  replace(member: NtpSource): void {
    this.unwanted.add(member);
    this.lookUpIn(0);
  }

  /** Gives a member up. A pool looks for another. */
  remove(member: NtpSource): void {
    member.stop();
    this.members = this.members.filter((other) => other !== member);
    const { address } = member.contact;
    this.lookupTrouble = `${address} was given up`;
    this.retired = [...this.retired.filter((other) => other !== address).slice(-RETIRED_KEPT), address];
  }

  /** Looks the name up again, and gives up one address that it no longer has. */
  refresh(): void {
    if (!this.isNamed) return;
    this.isRefreshing = true;
    this.lookedUpAt = Infinity;
    this.lookUpIn(0);
  }

  /** Keeps looking for addresses while the group has fewer working ones than it wants. */
  maintain(): void {
    if (this.state !== 'idle' || !(this.isNamed || this.isDuplicate)) return;
    const working = this.members.filter((member) => !hasNeverAnswered(member)).length;
    if (working >= this.config.maxSources) {
      if (this.members.every((member) => member.packets.valid > 0)) this.retryDelay = FIRST_RETRY;
      return;
    }
    const whenEmpty = this.lookups < EAGER_LOOKUPS ? LONGEST_RETRY.atFirst : LONGEST_RETRY.empty;
    const longest = this.members.length === 0 ? whenEmpty : LONGEST_RETRY.short;
    this.lookUpIn(this.retryDelay);
    this.retryDelay = Math.min(2 * this.retryDelay, longest);
  }

  private lookUpIn(delay: Seconds): void {
    if (this.state === 'stopped') return;
    this.retry?.cancel();
    this.state = 'waiting';
    this.retry = this.context.platform.timers.after(delay, () => void this.lookUp());
  }

  private async lookUp(): Promise<void> {
    if (this.literal !== undefined) return this.readmit(this.literal);
    const { host } = this.config;
    const result = await this.context.platform.resolver.lookup(host).catch(describeError);
    if (this.state === 'stopped') return;
    this.state = 'idle';
    this.isFirstLookupDue = false;
    if (typeof result === 'string') {
      if (this.lookups === 0) this.context.log.warn(`Could not resolve ${host}, will keep trying: ${result}`);
      this.lookupTrouble = `its name does not resolve: ${result}`;
    } else {
      const gone = this.members.find(({ contact }) => !result.includes(contact.address));
      if (gone && this.isRefreshing) this.unwanted.add(gone);
      const wasUnresolved = this.members.length === 0 && this.retired.length === 0;
      this.admit(result);
      // The lookups that failed are no chances that its servers have had.
      if (wasUnresolved && this.members.length > 0) this.lookups = 0;
    }
    this.lookups++;
    this.lookedUpAt = this.context.platform.timers.elapsed();
    this.isRefreshing = false;
    this.unwanted.clear();
    this.maintain();
    this.context.onChange();
  }

  /** For a line that gives an address, and was left out. */
  private readmit(address: string): void {
    this.state = 'idle';
    this.ownContacts.clear();
    if (this.members.length === 0) this.admit([address]);
    this.maintain();
    if (this.members.length > 0) this.context.onChange();
  }

  private admit(addresses: string[]): void {
    const usable = [...new Set(addresses)].filter((address) => this.canReach(address));
    const port = contactPort(this.config);
    const foreign = usable.filter((address) => this.now >= (this.ownContacts.get(address) ?? 0));
    const free = foreign
      .filter((address) => !this.owner.isTaken('contact', { address, port }))
      .toSorted((a, b) => this.retired.indexOf(a) - this.retired.indexOf(b));
    this.isDuplicate = usable.length > 0 && free.length === 0;
    this.lookupTrouble = this.explainShortage(usable, foreign);
    if (this.members.length === 0 && free.length === 0 && foreign[0])
      this.claim({ address: foreign[0], port });
    for (const address of free) {
      const isFull = this.members.length >= this.config.maxSources;
      const outgoing = this.members.find((member) => this.unwanted.has(member) || hasNeverAnswered(member));
      if (isFull && !outgoing) break;
      if (isFull && outgoing) this.retire(outgoing, address);
      const member = new NtpSource(this.context, this.config, { address, port }, this);
      this.members.push(member);
      this.context.recall(member);
      // An offline source may be put to use at any time, so a trial measures it too.
      member.setOnline(!this.isOffline || this.isUrgent);
      member.start(this.config.iburst || this.isUrgent);
    }
  }

  private explainShortage([first]: string[], foreign: string[]): string {
    if (first === undefined) return 'it has no address of a usable family';
    if (foreign.length > 0) return 'another source has its address';
    // It may name the NTP server that a key server gave.
    return this.lookupTrouble?.endsWith(OWN_SERVER) ? this.lookupTrouble : describeOwn(first);
  }

  /** The line that has this one's address may have others, or may have it only from an outdated lookup. */
  private claim(place: Endpoint): void {
    if (this.owner.isOnTrial || this.config.noSelect || this.isOffline) return;
    const holder = this.othersThan(undefined).find(
      ({ contact }) => formatEndpoint(contact) === formatEndpoint(place),
    );
    if (!(holder?.home instanceof SourceGroup) || !holder.home.isNamed) return;
    holder.home.claimants.set(holder, this);
    holder.home.replace(holder);
  }

  /** The members of all lines that name NTP sources. */
  private othersThan(member: NtpSource | undefined): NtpSource[] {
    return this.owner.members.filter(
      (other): other is NtpSource => other instanceof NtpSource && other !== member && !other.foundBy,
    );
  }

  private get now(): Seconds {
    return this.context.platform.timers.elapsed();
  }

  private retire(member: NtpSource, successor: string): void {
    this.remove(member);
    this.claimants.get(member)?.lookUpIn(0);
    this.context.log.info(
      `Source ${member.contact.address} replaced with ${successor} (${this.config.host})`,
    );
  }

  private canReach(address: string): boolean {
    const family = address.includes(':') ? 6 : 4;
    const isWanted = [this.config.family, this.context.family].every((only) => (only ?? family) === family);
    return isWanted && this.context.platform.network.supports(family);
  }
}

function describeOwn(address: string): string {
  return `${address} is left out: ${OWN_SERVER}`;
}

function hasNeverAnswered(source: NtpSource): boolean {
  return source.packets.valid === 0 && source.reach.failures >= UNANSWERED_REQUESTS;
}
