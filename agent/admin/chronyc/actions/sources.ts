import ipaddr from 'ipaddr.js';
import { parseAddress } from '../../../shared/config/model/address.js';
import type { SourceConfig } from '../../../shared/config/model/model.js';
import type { Overrides } from '../../../sources/model/source.js';
import type { NtpSource } from '../../../sources/ntp/ntp-source.js';
import { isNtpEntry, ntpSourceOf, type SourceEntry } from '../reports/entries.js';
import { CommandRefusal } from '../wire/codes.js';
import type { Handle, RequestReader } from '../wire/datagram.js';
import { asWritten } from './as-written.js';
import type { CommandContext, Handler, Handlers } from './handler.js';
import { readNewSource } from './new-source.js';

const ADDED = { added: 'success', exists: 'sourceExists', 'too-many': 'tooManySources' } as const;
/** A `selectopts` request has one bit to say that an option changes, and another for its new value. */
const SELECTION_BITS = [
  ['noSelect', 1, 0x10],
  ['prefer', 2, 0x8],
  ['trust', 4, 0x20],
  ['require', 8, 0x40],
] as const;

export const SOURCE_ACTIONS = {
  async add(request, { admin, log }) {
    const source = readNewSource(request, admin.parts.timekeeper.config);
    const family = parseAddress(source.host)?.family;
    if (family && !admin.parts.platform.network.supports(family)) return 'badFamily';
    const outcome = await admin.addSource(source);
    if (outcome === 'added') log.info(`Added ${source.kind} ${source.host}`);
    return ADDED[outcome];
  },
  async delete(request, { admin, directory, log }) {
    const entry = directory.ntpSource(request.handle(20));
    await admin.removeSource(entry.line, ntpSourceOf(entry));
    log.info(`Removed source ${entry.source?.label ?? configOf(entry).host}`);
  },
  online: (request, context) => setOnline(request, context, true),
  offline: (request, context) => setOnline(request, context, false),
  onoffline(_, { admin, directory }) {
    for (const source of resolved(directory.entries)) source.setOnline(source.isRoutable());
    admin.refreshNames((group) => group.members.length === 0);
  },
  burst(request, context) {
    const [good, most] = [request.i32(60), request.i32(64)];
    const entries = matching(request, context);
    if (good < 1 || most < 1) return 'invalid';
    for (const source of resolved(entries)) source.burstFor(good, most);
    return 'success';
  },
  refresh: (_, { admin }) => admin.refreshNames(),
  reloadSources: (_, { admin, process }) => admin.reloadSources(process.readSourceFiles()),
  resetSources: (_, { admin }) => admin.parts.timekeeper.measureAnew(),
  reselect: (_, { admin }) => admin.parts.timekeeper.reselect(true),

  // The limit that was not asked for gives way.
  minpoll: changing('minpoll', 'i32', ({ minPoll }, old) => ({
    minPoll,
    maxPoll: Math.max(minPoll, old.maxPoll),
  })),
  maxpoll: changing('minpoll', 'i32', ({ minPoll: maxPoll }, old) => ({
    maxPoll,
    minPoll: Math.min(maxPoll, old.minPoll),
  })),
  minstratum: changing('minstratum', 'i32', ({ minStratum }) => ({ minStratum })),
  polltarget: changing('polltarget', 'i32', ({ pollTarget }) => ({ pollTarget })),
  maxdelay: changing('maxdelay', 'float', ({ maxDelay }) => ({ maxDelay })),
  maxdelayratio: changing('maxdelayratio', 'float', ({ maxDelayRatio }) => ({ maxDelayRatio })),
  maxdelaydevratio: changing('maxdelaydevratio', 'float', ({ maxDelayDevRatio }) => ({ maxDelayDevRatio })),

  selectopts(request, { admin, directory }) {
    const entry = directory.anySource(request.handle(20), request.u32(40));
    const changes: Overrides = {};
    for (const [option, mask, value] of SELECTION_BITS) {
      if (request.u32(44) & mask) changes[option] = (request.u32(48) & value) !== 0;
    }
    return admin.changeEntry(entry, changes);
  },
  offset(request, { admin, directory }) {
    const entry = directory.anySource(request.handle(20), request.u32(40));
    const offset = request.float(44);
    return admin.isSaneShift(offset) ? admin.changeEntry(entry, { offset }) : 'invalid';
  },
} satisfies Handlers;

/** `pick` gets a source that was written with the request's value for `option`, and the source as it is. */
function changing(
  option: string,
  type: 'i32' | 'float',
  pick: (asked: SourceConfig, old: SourceConfig) => Overrides,
): Handler {
  return (request, { admin, directory }) => {
    const entry = directory.ntpSource(request.handle(20));
    const asked = asWritten('server', 'localhost', option, request[type](40)).sources[0]!;
    const old = { ...configOf(entry), ...(entry.source && entry.line.overrides.get(entry.source)) };
    return admin.changeEntry(entry, pick(asked, old));
  };
}

function configOf({ line }: SourceEntry): SourceConfig {
  return line.written as SourceConfig;
}

function resolved(entries: SourceEntry[]): NtpSource[] {
  return entries.map(ntpSourceOf).filter((source) => source !== undefined);
}

function setOnline(request: RequestReader, context: CommandContext, isOnline: boolean): void {
  if (request.handle(40) === null) return context.admin.setAllOnline(isOnline);
  for (const entry of matching(request, context)) {
    const source = ntpSourceOf(entry);
    if (source) source.setOnline(isOnline);
    else context.admin.setAllOnline(isOnline, (group) => group === entry.line.group);
  }
}

/** The NTP sources that a request's mask and address stand for. Only "all" may be none. */
function matching(request: RequestReader, { directory }: CommandContext): SourceEntry[] {
  const [mask, target] = [request.handle(20), request.handle(40)];
  const all = directory.entries.filter(isNtpEntry);
  if (target === null) return all;
  const entries = all.filter((entry) => masked(directory.handleOf(entry), mask) === target);
  if (entries.length === 0) throw new CommandRefusal('noSuchSource');
  return entries;
}

function masked(handle: Handle, mask: Handle | undefined): Handle {
  if (typeof handle !== 'string' || typeof mask !== 'string') return handle;
  const [bytes, bits] = [ipaddr.parse(handle).toByteArray(), ipaddr.parse(mask).toByteArray()];
  if (bytes.length !== bits.length) return null;
  return ipaddr.fromByteArray(bytes.map((byte, index) => byte & bits[index]!)).toString();
}
