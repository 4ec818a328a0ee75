import { dirname } from 'node:path';
import type { Files } from '../../platform/platform.js';
import type { FileGeneration } from '../../shared/config/model/model-ntpd.js';
import { describeError, type Log } from '../../shared/log.js';
import { type Instant, type Seconds, toIsoString } from '../../shared/time.js';

const DAY: Seconds = 86_400;
const UNIX_EPOCH_MJD = 40_587;

export interface Moment {
  time: Instant;
  uptime: Seconds;
  pid: number;
}

/** What tells one generation of a set from the next. */
export function suffixOf(type: FileGeneration['type'], { time, uptime, pid }: Moment): string {
  const iso = toIsoString(time);
  const date = iso.slice(0, 10).replaceAll('-', '');
  const year = date.slice(0, 4);
  const week = Math.floor((Date.parse(iso) - Date.parse(year)) / 1000 / DAY / 7);
  return {
    none: '',
    pid: `.#${pid}`,
    day: `.${date}`,
    week: `.${year}w${String(week).padStart(2, '0')}`,
    month: `.${date.slice(0, 6)}`,
    year: `.${year}`,
    age: `.a${String(Math.floor(uptime / DAY) * DAY).padStart(8, '0')}`,
  }[type];
}

/** The modified Julian day, and the seconds since its start. */
function dateColumns(time: Instant): string {
  const milliseconds = Number(time / 1_000_000n);
  const day = Math.floor(milliseconds / 1000 / DAY);
  return `${day + UNIX_EPOCH_MJD} ${((milliseconds - day * DAY * 1000) / 1000).toFixed(3)}`;
}

/** The files of one `filegen`. Each record opens its file anew, so any of them may be moved or removed. */
export class FileSet {
  /** Why the last record could not be written. */
  problem: string | undefined;
  private current: string | undefined;

  constructor(
    readonly generation: FileGeneration,
    private readonly files: Files,
    private readonly log: Log,
  ) {}

  write(columns: (string | number)[], moment: Moment): void {
    const { files, generation } = this;
    const path = generation.path + suffixOf(generation.type, moment);
    const isNew = path !== this.current || this.problem !== undefined;
    try {
      if (isNew) files.makeDirectory(dirname(path), 0o755);
      files.append(path, `${dateColumns(moment.time)} ${columns.join(' ')}\n`);
      this.problem = undefined;
    } catch (error) {
      const problem = `Could not write ${path}: ${describeError(error)}`;
      if (this.problem === undefined) this.log.warn(problem);
      this.problem = problem;
      return;
    }
    this.current = path;
    if (isNew && generation.link && path !== generation.path) this.link(path, moment.pid);
  }

  private link(current: string, pid: number): void {
    const { files } = this;
    const { path } = this.generation;
    try {
      // Records that have no other name are set aside.
      if (files.linkCount(path) === 1) files.rename(path, this.freeName(`${path}.C${pid}`));
      else files.remove(path);
      files.link(current, path);
    } catch (error) {
      this.log.warn(`Could not link ${path} to ${current}: ${describeError(error)}`);
    }
  }

  private freeName(wanted: string): string {
    let name = wanted;
    for (let count = 1; this.files.linkCount(name) !== undefined; count++) name = `${wanted}.${count}`;
    return name;
  }
}
