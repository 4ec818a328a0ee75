import { sameHost } from '../model/address.js';
import { quote } from '../model/diagnostic.js';
import { placeOf } from '../model/findings.js';
import { didYouMean } from '../model/suggest.js';
import { leaveOut, type NtpLine } from './line.js';
import { numberOf, type Settings } from './settings.js';
import { isMulticast, parseClockAddress, parseEndpoint } from './table/addresses.js';
import { DRIVERS, LEGACY_ADVICE, LEGACY_DRIVERS, type NtpdDriverRow } from './table/drivers.js';

/** A reference clock, with what its `fudge` lines add. */
export interface RefclockLine {
  driver: NtpdDriverRow;
  unit: number;
  line: NtpLine;
  options: NtpLine['options'];
  fudges: NtpLine[];
}

const SPEED_BITS = 0x70;
const NTPSEC_BAUD = 9600;
const COMMANDS = ['server', 'pool', 'peer', 'refclock', 'broadcast', 'manycastclient'];

export function hostOf(line: NtpLine): string {
  return parseEndpoint(String(line.args[0]))?.host ?? '';
}

/** Carries out `unpeer`, leaves out what cannot be run, and tells servers from clocks. */
export function sortAssociations(settings: Settings): { servers: NtpLine[]; clocks: RefclockLine[] } {
  removeUnpeered(settings);
  const servers: NtpLine[] = [];
  const clocks = new Map<string, RefclockLine>();
  for (const line of settings.all('server', 'pool', 'peer', 'refclock')) {
    const address = addressOf(line);
    const namesake = clocks.get(address)?.line;
    if (namesake) {
      leaveOut(line, 'idle', `${line.name}: ${placeOf(namesake.origin, line.origin)} has this clock already`);
    } else if (line.name === 'refclock' || parseClockAddress(address)) {
      const clock = readClock(line, address);
      if (clock) clocks.set(address, clock);
    } else if (isRunnable(line)) {
      servers.push(line);
    }
  }
  for (const fudge of settings.all('fudge')) {
    const clock = clocks.get(String(fudge.args[0]));
    if (!clock) leaveOut(fudge, 'idle', `fudge: no clock runs at ${fudge.args[0]}`);
    clock?.fudges.push(fudge);
    Object.assign(clock?.options ?? {}, fudge.options);
  }
  if (settings.flavour === 'ntpsec') for (const clock of clocks.values()) useNtpsecSpeed(clock);
  return { servers, clocks: [...clocks.values()] };
}

function useNtpsecSpeed({ driver, options }: RefclockLine): void {
  if (driver.name === 'nmea' && !(Number(options.mode ?? 0) & SPEED_BITS)) options.baud ??= NTPSEC_BAUD;
}

function clockAddress(name: string, unit: number): string {
  const known = [...DRIVERS.map((row) => [row.type, row.name]), ...Object.entries(LEGACY_DRIVERS)];
  const type = known.find((pair) => pair[1] === name.toLowerCase())?.[0];
  return type === undefined ? '' : `127.127.${type}.${unit}`;
}

function addressOf(line: NtpLine): string {
  return line.name === 'refclock' ? clockAddress(String(line.args[0]), numberOf(line, 'unit')) : hostOf(line);
}

function removeUnpeered(settings: Settings): void {
  const selectionStatus = new Map<NtpLine, string>();
  for (const line of settings.all(...COMMANDS, 'unpeer')) {
    if (line.name !== 'unpeer') {
      selectionStatus.set(line, addressOf(line));
      continue;
    }
    const [first, driver, , unit = 0] = line.args;
    const address = first === 'clock' ? clockAddress(String(driver), Number(unit)) : hostOf(line);
    const removed = [...selectionStatus].filter((pair) => address !== '' && sameHost(pair[1], address));
    if (removed.length === 0)
      leaveOut(line, 'idle', `unpeer: no earlier line names ${quote(line.args.join(' '))}`);
    for (const [each] of removed) {
      each.fate = 'idle';
      selectionStatus.delete(each);
    }
  }
}

function readClock(line: NtpLine, address: string): RefclockLine | undefined {
  const { type = -1, unit = 0 } = parseClockAddress(address) ?? {};
  const driver = DRIVERS.find((row) => row.type === type);
  if (driver) return { driver, unit, line, options: { ...line.options }, fudges: [] };
  const [legacy, written] = [LEGACY_DRIVERS[type], String(line.args[0])];
  const names = DRIVERS.map(({ name }) => name);
  if (legacy)
    leaveOut(line, 'refused', `the ${legacy} driver (type ${type}) is refused: ${LEGACY_ADVICE}`, written);
  else
    leaveOut(
      line,
      'junk',
      `${line.name}: unknown driver ${quote(written)}${didYouMean(written, names)}`,
      written,
    );
  return undefined;
}

function isRunnable(line: NtpLine): boolean {
  const { nts, key, noval, ca, aead } = line.options;
  const faults: [boolean, string][] = [
    [isMulticast(hostOf(line)), 'a multicast address needs "manycastclient" or "multicastclient"'],
    [Boolean(nts && key), '"nts" and "key" exclude each other'],
    [Boolean(nts) && numberOf(line, 'version') !== 4, 'NTS needs version 4'],
    [!nts && Boolean(noval ?? ca ?? aead), '"noval", "ca" and "aead" need "nts"'],
  ];
  const fault = faults.find(([applies]) => applies)?.[1];
  if (fault) leaveOut(line, 'junk', `${line.name}: ${fault}`);
  return !fault;
}
