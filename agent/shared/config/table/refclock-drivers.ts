import { quote } from '../model/diagnostic.js';
import type { Value } from '../model/directive.js';
import { didYouMean } from '../model/suggest.js';
import { integer, readValue, text, type ValueType } from '../model/value-types.js';
import type { OptionRow } from './row.js';

/** A driver's options follow its parameter in the same word: `/dev/ptp0:extpps:pin=1`. */
export interface DriverRow {
  name: string;
  parameter: ValueType;
  options: OptionRow[];
}

export const DRIVERS: DriverRow[] = [
  { name: 'PPS', parameter: text('path'), options: [{ name: 'clear' }] },
  { name: 'SOCK', parameter: text('path'), options: [] },
  { name: 'SHM', parameter: integer(0), options: [{ name: 'perm', type: text('mode'), default: '0600' }] },
  {
    name: 'PHC',
    parameter: text('path'),
    options: [
      { name: 'nocrossts' },
      { name: 'extpps' },
      { name: 'pin', type: integer(-1), default: 0 },
      { name: 'channel', type: integer(0), default: 0 },
      { name: 'clear' },
    ],
  },
  { name: 'RTC', parameter: text('path'), options: [{ name: 'utc' }] },
];

/** The directives that each make a reference clock. */
export const CLOCK_LINES = ['refclock', 'nmea', 'gpsd'];

export const SENTENCES = ['RMC', 'GGA', 'GLL', 'ZDA'] as const;
export const BAUD_RATES = [4800, 9600, 19_200, 38_400, 57_600, 115_200];
export const GPSD_SERVER = { address: '127.0.0.1', port: 2947 };

/** An option without a value has undefined. */
export function splitDriverParameter(word: string): {
  parameter: string;
  options: Map<string, string | undefined>;
} {
  const [parameter = '', ...rest] = word.split(':');
  const pairs = rest.map((option) => option.split(/=(.*)/));
  return { parameter, options: new Map(pairs.map(([name = '', value]) => [name, value])) };
}

export function checkDriverParameter([name, word]: readonly Value[]): string[] {
  const driver = DRIVERS.find((candidate) => candidate.name === name);
  if (!driver) return [];
  const { parameter, options } = splitDriverParameter(String(word));
  const fault = parameter === '' ? 'is empty' : readValue(driver.parameter, parameter).fault;
  return [
    ...(fault === undefined ? [] : [`${driver.name} parameter ${quote(parameter)} ${fault}`]),
    ...[...options].flatMap((option) => checkDriverOption(driver, option)),
  ];
}

function checkDriverOption(driver: DriverRow, [name, value]: [string, string | undefined]): string[] {
  const row = driver.options.find((candidate) => candidate.name === name);
  if (!row) {
    const known = driver.options.map((candidate) => candidate.name);
    return [`unknown ${driver.name} option ${quote(name)}${didYouMean(name, known)}`];
  }
  if (!row.type) return value === undefined ? [] : [`${driver.name} option "${name}" takes no value`];
  const { fault } = readValue(row.type, value ?? '');
  return fault === undefined ? [] : [`${name} ${quote(value ?? '')} ${fault}`];
}
