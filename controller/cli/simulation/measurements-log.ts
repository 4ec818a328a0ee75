import { parseAddress } from '../../../agent/shared/config/model/address.js';
import type { Seconds } from '../../../agent/shared/time.js';
import type { FileProblem } from '../../policy/load/file-problem.js';
import { displayName, readText } from '../../policy/load/files.js';
import { MAX_RECORDING_BYTES } from './trace-file.js';

/** Where the figures stand in a line of measurements.log, from 0. */
const FIELD = { address: 2, leap: 3, packetTests: 5, headerTests: 6, poll: 8, offset: 11, delay: 12 };
const BANNER = /^(=+|Date .*)?$/;

/** One valid reply. */
export interface LoggedExchange {
  /** Whole seconds since 1970. */
  second: number;
  address: string;
  poll: number;
  /** Positive when the server was ahead. */
  offset: Seconds;
  delay: Seconds;
}

/** The valid replies in a measurements.log of timefleetd or chronyd. */
export async function readMeasurements(path: string, problems: FileProblem[]): Promise<LoggedExchange[]> {
  const lines = (await readText(path, problems, MAX_RECORDING_BYTES))?.split('\n') ?? [];
  const exchanges: LoggedExchange[] = [];
  for (const [index, line] of lines.entries()) {
    if (BANNER.test(line.trim())) continue;
    const fields = line.trim().split(/\s+/);
    const parsed = parseFields(fields);
    if (typeof parsed !== 'string') {
      const passed = `${fields[FIELD.packetTests]}${fields[FIELD.headerTests]}` === '111111';
      if (passed && fields[FIELD.leap] !== '?') exchanges.push(parsed);
      continue;
    }
    const place = { file: displayName(path), line: index + 1 };
    // A log that is copied while it is written may end in the middle of a line.
    if (index === lines.length - 1 && exchanges.length > 0) {
      problems.push({ severity: 'warning', ...place, message: 'is cut off, and was left out' });
    } else {
      const hint = 'give the measurements.log that "log measurements" writes, uncompressed';
      problems.push({ severity: 'error', ...place, message: parsed, hint });
      break;
    }
  }
  return exchanges;
}

/** Returns the cause if they are no measurement. */
function parseFields(fields: string[]): LoggedExchange | string {
  // The field after the delay shows that the delay is whole.
  if (fields.length <= FIELD.delay + 1 || !/^[01]{3}$/.test(fields[FIELD.packetTests]!))
    return 'is not a line of measurements';
  const written = `${fields[0]}T${fields[1]}Z`;
  const time = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/.test(written) ? Date.parse(written) : NaN;
  if (!(time >= 0)) return 'does not begin with a date and a time';
  const address = parseAddress(fields[FIELD.address]!)?.address;
  if (address === undefined) return 'has no IP address in its third column';
  const [poll, offset, delay] = [FIELD.poll, FIELD.offset, FIELD.delay].map((place) =>
    Number(fields[place]),
  ) as [number, number, number];
  if (!Number.isInteger(poll) || !Number.isFinite(offset) || !(delay >= 0 && delay < Infinity))
    return 'has a poll, an offset or a delay that is not a number';
  return { second: time / 1000, address, poll, offset, delay };
}
