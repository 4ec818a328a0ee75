import type { AdminCommands } from '../../../daemon/admin-commands.js';
import type { Group } from '../../../sources/model/source.js';
import { isNtpEntry, listEntries, type SourceEntry } from '../reports/entries.js';
import { CommandRefusal } from '../wire/codes.js';
import type { Handle } from '../wire/datagram.js';

/** Finds sources as chronyc names them: by index, address, reference id, or the number of an unresolved name. */
export class SourceDirectory {
  private readonly ids = new WeakMap<Group, number>();
  private lastId = 0;

  constructor(private readonly admin: AdminCommands) {}

  get entries(): SourceEntry[] {
    return listEntries(this.admin.parts.timekeeper);
  }

  /** Null for a reference clock. */
  handleOf(entry: SourceEntry): Handle {
    if (!isNtpEntry(entry)) return null;
    if (entry.source) return entry.source.address;
    const id = this.ids.get(entry.line.group) ?? ++this.lastId;
    this.ids.set(entry.line.group, id);
    return id;
  }

  at(index: number): SourceEntry {
    return found(this.entries[index]);
  }

  /** Of several sources on one address, the first. */
  ntpSource(handle: Handle | undefined): SourceEntry {
    return found(this.entries.find((entry) => isNtpEntry(entry) && this.handleOf(entry) === handle));
  }

  anySource(handle: Handle | undefined, referenceId: number): SourceEntry {
    if (handle !== null) return this.ntpSource(handle);
    return found(
      this.entries.find((entry) => !isNtpEntry(entry) && entry.source?.referenceId === referenceId),
    );
  }
}

function found(entry: SourceEntry | undefined): SourceEntry {
  if (!entry) throw new CommandRefusal('noSuchSource');
  return entry;
}
