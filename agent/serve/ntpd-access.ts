import type { Platform, Timer } from '../platform/platform.js';
import type { LocalAddress, ServingRestrictions } from '../platform/serving-restrictions.js';
import { ADDRESS_BITS } from '../shared/config/model/access-table.js';
import type { NtpdConfig, RestrictFlag, Restriction } from '../shared/config/model/model-ntpd.js';
import { type Endpoint, familyOf } from '../shared/endpoint.js';
import type { Log } from '../shared/log.js';
import type { Seconds } from '../shared/time.js';
import { type InterfacePlan, planInterfaces, servedAddresses } from './interface-plan.js';
import { type RestrictEntry, RestrictTable } from './restrict-table.js';
import { RestrictedNames } from './restricted-names.js';

const INTERFACE_SCAN: Seconds = 2;
/** Kisses are rationed by address, so they need a list even under `disable monitor`. */
const LIST_FOR_KISSES = { maxEntries: 4096, minEntries: 0, maxAge: 64, minAge: 0 };

/** ntp.conf's rules, applied to the names, sources and interfaces of the moment. */
export interface AccessPlan extends InterfacePlan {
  config: NtpdConfig;
  table: RestrictTable;
  restrictions: ServingRestrictions;
}

/** Follows what `restrict` and `interface` depend on, and calls `onChange` when a new plan is due. */
export class NtpdAccess {
  readonly #names: RestrictedNames;
  #inForce: AccessPlan | undefined;
  #sources: string[] = [];
  #plannedAddresses = '';
  #scan: Timer | undefined;

  constructor(
    private readonly platform: Pick<Platform, 'resolver' | 'timers'>,
    private readonly log: Log,
    private readonly machine: () => LocalAddress[],
    private readonly onChange: () => void,
  ) {
    this.#names = new RestrictedNames(platform, onChange);
  }

  get inForce(): AccessPlan | undefined {
    return this.#inForce;
  }

  lookUpNames(config: NtpdConfig): Promise<void> {
    return this.#names.lookUp(namesIn(config));
  }

  plan(config: NtpdConfig): AccessPlan {
    const written = config.restrictions.flatMap((restriction) => this.#entriesOf(restriction));
    const table = new RestrictTable([...written, ...this.#sourceEntries(config, written)]);
    const machine = dependsOnInterfaces(config) ? this.machine() : [];
    this.#plannedAddresses = JSON.stringify(machine);
    const interfaces = planInterfaces(config, machine);
    const kisses = table.entries.some(({ flags }) => flags.includes('kod'));
    const restrictions = {
      zones: table.zones(),
      limit: scoreLimit(config),
      recent: config.mru ?? (kisses ? LIST_FOR_KISSES : undefined),
      served: interfaces.served,
      manycastGroups: config.cast.manycastServerGroups,
      manycastNeedsKey: config.cast.needsKey,
    };
    return { ...interfaces, config, table, restrictions };
  }

  /** Undefined: ntp.conf's rules no longer hold. */
  adopt(plan: AccessPlan | undefined): void {
    this.#inForce = plan;
    this.#scan?.cancel();
    if (plan && dependsOnInterfaces(plan.config)) this.#scheduleScan();
  }

  /** The last plan could not be put in force: ask for another soon. */
  retry(): void {
    this.#scan?.cancel();
    this.#scan = this.platform.timers.after(INTERFACE_SCAN, this.onChange);
  }

  /** Stops looking up the names of other configs than the one in force. */
  tidy(): void {
    this.#names.keepOnly(this.#inForce ? namesIn(this.#inForce.config) : []);
  }

  followSources(addresses: string[]): void {
    if (addresses.join() === this.#sources.join()) return;
    const added = addresses.filter((address) => !this.#sources.includes(address));
    this.#sources = addresses;
    if (this.#inForce?.config.sourceFlags) this.onChange();
    for (const address of added) {
      if (!this.flagsOf({ address, port: 123 }).some((flag) => /^(ignore|noserve|notrust)$/.test(flag)))
        continue;
      this.log.warn(
        `Source ${address} is used although "restrict" limits it: that governs only its requests`,
      );
    }
  }

  flagsOf(endpoint: Endpoint): RestrictFlag[] {
    return this.#inForce?.table.flagsOf(endpoint) ?? [];
  }

  servedAddresses(): LocalAddress[] {
    return servedAddresses(this.#inForce?.config.interfaces ?? [], this.machine());
  }

  problems(): string[] {
    return this.#names.problems();
  }

  #scheduleScan(): void {
    this.#scan = this.platform.timers.after(INTERFACE_SCAN, () => {
      this.#scheduleScan();
      if (JSON.stringify(this.machine()) !== this.#plannedAddresses) this.onChange();
    });
  }

  #entriesOf({ target, isPortSpecific, flags }: Restriction): RestrictEntry[] {
    const addresses = target.kind === 'subnet' ? [target.address] : this.#names.addressesOf(target.name);
    return addresses
      .filter((address) => target.family === undefined || familyOf(address) === target.family)
      .map((address) => ({ ...hostEntry(address, flags, target.prefixLength), isPortSpecific }));
  }

  #sourceEntries({ sourceFlags }: NtpdConfig, written: RestrictEntry[]): RestrictEntry[] {
    if (!sourceFlags) return [];
    const named = written
      .filter(
        ({ family, prefixLength, isPortSpecific }) =>
          prefixLength === ADDRESS_BITS[family] && !isPortSpecific,
      )
      .map(({ address }) => address);
    return this.#sources
      .filter((address) => !named.includes(address.split('%')[0]!))
      .map((address) => ({ ...hostEntry(address, sourceFlags), isSource: true }));
  }
}

function hostEntry(address: string, flags: RestrictFlag[], prefixLength?: number): RestrictEntry {
  const family = familyOf(address);
  return {
    family,
    address,
    prefixLength: prefixLength ?? ADDRESS_BITS[family],
    isPortSpecific: false,
    isSource: false,
    flags,
  };
}

function namesIn({ restrictions }: NtpdConfig): string[] {
  return restrictions.flatMap(({ target }) => (target.kind === 'host' ? [target.name] : []));
}

function dependsOnInterfaces({ interfaces, cast }: NtpdConfig): boolean {
  return interfaces.length + cast.multicastGroups.length + cast.manycastServerGroups.length > 0;
}

function scoreLimit({ flavour, limit }: NtpdConfig): ServingRestrictions['limit'] {
  const { average, burst, kod, minimumGap } = limit;
  const isClassic = flavour === 'classic' && average > 0;
  // NTPsec's score decays in `burst` seconds. Classic ntpd allows `burst` packets whatever the average, and
  // a client that keeps exactly to that average peaks half a packet above it.
  const decay = Math.max(isClassic ? burst / average : burst, 1e-3);
  return {
    maxScore: isClassic ? average + 0.75 / decay : average,
    decay,
    // The packets of a burst are meant to be 2 s apart, which is also the default minimum.
    minGap: Math.max(minimumGap - 1, minimumGap / 2),
    kissesPerSecond: kod,
    poll: average > 0 ? Math.ceil(-Math.log2(average)) : 0,
  };
}
