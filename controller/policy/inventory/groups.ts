import type { FileProblem, Place } from '../load/file-problem.js';

export const MAX_HOSTS = 100_000;
/** Ranges let a small file name the same hosts over and over. */
const MAX_MENTIONS = 1_000_000;
/** Each host is given all the groups above it, which a long chain of groups would make slow. */
const MAX_ANCESTORS = 1000;

/** Scalars are text, as typed. */
export interface Variable {
  value: unknown;
  place: () => Place;
}
export type HostVariables = Map<string, Variable>;

export interface InventoryEntry {
  name: string;
  place: () => Place;
  variables: HostVariables;
  parents: Set<InventoryEntry>;
}

/** The hosts and groups of an Ansible inventory, whichever syntax it has. */
export class Groups {
  readonly hosts = new Map<string, InventoryEntry>();
  readonly groups = new Map<string, InventoryEntry>();
  readonly all: InventoryEntry;
  readonly ungrouped: InventoryEntry;
  private mentions = 0;
  private isTooDeep = false;
  private readonly depths = new Map<InventoryEntry, number>();

  constructor(
    file: string,
    readonly problems: FileProblem[],
  ) {
    this.all = this.group('all', () => ({ file }));
    this.ungrouped = this.group('ungrouped', () => ({ file }));
  }

  get isFull(): boolean {
    return this.isTooDeep || this.hosts.size > MAX_HOSTS || this.mentions > MAX_MENTIONS;
  }

  refuse(place: Place, message: string, hint?: string): void {
    this.problems.push({ severity: 'error', ...place, message, hint });
  }

  group(name: string, place: () => Place): InventoryEntry {
    return entryIn(this.groups, name, place);
  }

  addHost(name: string, group: InventoryEntry, place: () => Place): InventoryEntry {
    const host = entryIn(this.hosts, name, place);
    this.mentions++;
    if (group !== this.all && group !== this.ungrouped) host.parents.add(group);
    return host;
  }

  addChild(parent: InventoryEntry, child: InventoryEntry, place: Place): void {
    if (child === this.all || child === parent || this.above(parent).has(child)) {
      this.refuse(place, `group "${child.name}" would contain itself`);
    } else if (parent !== this.all) child.parents.add(parent);
  }

  /** For when all are read, since a group can get parents after its children. */
  checkNesting(): void {
    for (const group of this.groups.values()) this.above(group);
  }

  /** A host's groups, from the one whose variables count least to the one whose count most. */
  groupsOf(host: InventoryEntry): InventoryEntry[] {
    const own =
      host.parents.size > 0 ? [...ancestorsOf(host)] : [this.ungrouped, ...ancestorsOf(this.ungrouped)];
    const ranked = own.toSorted(
      (a, b) =>
        this.depthOf(a) - this.depthOf(b) || priorityOf(a) - priorityOf(b) || (a.name < b.name ? -1 : 1),
    );
    return [this.all, ...ranked];
  }

  /** Its ancestors, or none once a group has had too many. */
  private above(group: InventoryEntry): Set<InventoryEntry> {
    if (this.isTooDeep) return new Set();
    const ancestors = ancestorsOf(group);
    this.isTooDeep = ancestors.size > MAX_ANCESTORS;
    if (this.isTooDeep)
      this.refuse(group.place(), `group "${group.name}" lies within more than ${MAX_ANCESTORS} groups`);
    return ancestors;
  }

  private depthOf(group: InventoryEntry): number {
    const depth =
      this.depths.get(group) ?? 1 + Math.max(0, ...[...group.parents].map((parent) => this.depthOf(parent)));
    this.depths.set(group, depth);
    return depth;
  }
}

export function priorityOf({ variables }: InventoryEntry): number {
  return Number(variables.get('ansible_group_priority')?.value ?? 1);
}

function entryIn(entries: Map<string, InventoryEntry>, name: string, place: () => Place): InventoryEntry {
  const entry = entries.get(name) ?? { name, place, variables: new Map(), parents: new Set() };
  entries.set(name, entry);
  return entry;
}

function ancestorsOf({ parents }: InventoryEntry): Set<InventoryEntry> {
  const found = new Set(parents);
  for (const ancestor of found) for (const parent of ancestor.parents) found.add(parent);
  return found;
}
