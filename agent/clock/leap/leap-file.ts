import type { Files, Platform } from '../../platform/platform.js';
import type { LeapConfig } from '../../shared/config/model/model.js';
import { describeError, type Log } from '../../shared/log.js';
import type { Instant, Seconds } from '../../shared/time.js';
import { type LeapTable, parseLeapList, parseLeapZone, taiOffsetAt } from './leap-table.js';

const ZONES = '/usr/share/zoneinfo';
const REREAD: Seconds = 3600;

function pathOf({ list, timezone }: LeapConfig): string {
  return list ?? (timezone === undefined ? '' : `${ZONES}/${timezone}`);
}

type Means = Pick<Platform, 'crypto'> & { files: Pick<Files, 'read'> };

function readTable(config: LeapConfig, { files, crypto }: Means): LeapTable {
  const content = files.read(pathOf(config));
  if (!content) throw new Error('there is no such file');
  if (config.list === undefined) return parseLeapZone(content);
  // NTP's digest is that of the key and then the message.
  const sha1 = (data: Uint8Array): Uint8Array =>
    crypto.digest({ id: 0, type: 'SHA1', secret: data.subarray(0, 1) }, data.subarray(1));
  return parseLeapList(content, config.ignoresHash || !crypto.offers('SHA1') ? undefined : sha1);
}

/** TAI - UTC under a config that does not run yet, or undefined if its table does not tell. */
export function readTaiOffset(config: LeapConfig, means: Means, now: Instant): number | undefined {
  try {
    return taiOffsetAt(readTable(config, means), Number(now / 1_000_000_000n));
  } catch {
    return undefined;
  }
}

/** The table that `leapseclist` or `leapsectz` names. Trouble with it is one warning, and a problem in status. */
export class LeapFile {
  problem: string | undefined;
  private table: LeapTable | undefined;
  private read = { path: '', at: -Infinity };

  constructor(
    private readonly platform: Platform,
    private readonly log: Log,
  ) {}

  /** A table that was good stays in use when its file no longer is. `now` is in Unix seconds. */
  current(config: LeapConfig, now: number): LeapTable | undefined {
    const path = pathOf(config);
    const elapsed = this.platform.timers.elapsed();
    if (path === this.read.path && elapsed - this.read.at < REREAD) return this.table;
    if (path !== this.read.path) this.table = undefined;
    this.read = { path, at: elapsed };
    const problem = path === '' ? undefined : this.load(config, now);
    if (problem !== undefined && problem !== this.problem) this.log.warn(problem);
    this.problem = problem;
    return this.table;
  }

  private load(config: LeapConfig, now: number): string | undefined {
    const path = pathOf(config);
    try {
      this.table = readTable(config, this.platform);
    } catch (error) {
      return `Could not read leap seconds from ${path}: ${describeError(error)}`;
    }
    const { expires = Infinity } = this.table;
    if (now < expires) return undefined;
    return `The leap second list ${path} expired on ${new Date(expires * 1000).toISOString().slice(0, 10)}, and needs an update`;
  }
}
