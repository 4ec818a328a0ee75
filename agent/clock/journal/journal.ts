import type { Files } from '../../platform/platform.js';
import type { LogFilesConfig } from '../../shared/config/model/model.js';
import { describeError, type Log } from '../../shared/log.js';
import { type Instant, toIsoString } from '../../shared/time.js';
import { layOut } from './columns.js';
import { type Entries, FORMATS } from './formats.js';

const TIME_HEADING = '   Date (UTC) Time ';

function formatTime(time: Instant, withMicroseconds: boolean): string {
  const seconds = toIsoString(time).slice(0, 19).replace('T', ' ');
  return withMicroseconds ? `${seconds}.${String((time / 1000n) % 1_000_000n).padStart(6, '0')}` : seconds;
}

/** Writes the files of the `log` directive. Each entry opens its file anew, so rotating them needs no signal. */
export class Journal {
  private readonly counts = new Map<string, number>();
  /** By path, so that a file which can be written does not hide one which cannot. */
  private readonly failures = new Map<string, { kind: string; message: string }>();

  constructor(
    private readonly files: Files,
    private readonly log: Log,
    private readonly state: () => { config: LogFilesConfig; now: () => Instant },
  ) {}

  /** Why the last entry could not be written to a file that is still wanted. */
  get problem(): string | undefined {
    for (const [path, { kind, message }] of this.failures) {
      if (this.isWritten(kind) && path === this.pathOf(kind)) return message;
    }
    return undefined;
  }

  wants(kind: string): boolean {
    const { directory, kinds } = this.state().config;
    return directory !== undefined && kinds.includes(kind);
  }

  /** For callers that have asked `wants`, so that an entry nobody wants is never put together. */
  write<Kind extends keyof Entries>(kind: Kind, entry: Entries[Kind], at?: Instant): void {
    const { config, now } = this.state();
    const { directory = '.', bannerEvery } = config;
    const path = this.pathOf(kind);
    const count = this.counts.get(path) ?? 0;
    const time = formatTime(at ?? now(), kind === 'refclocks');
    const heading = `${TIME_HEADING.padEnd(time.length)} ${layOut(FORMATS[kind], ([text]) => text)}`;
    const rule = '='.repeat(heading.length);
    const banner = bannerEvery > 0 && count % bannerEvery === 0 ? `${rule}\n${heading}\n${rule}\n` : '';
    try {
      if (count === 0 || this.failures.has(path)) this.files.makeDirectory(directory, 0o755);
      this.files.append(path, `${banner}${time} ${layOut(FORMATS[kind], ([, , text]) => text(entry))}\n`);
      this.counts.set(path, count + 1);
      this.failures.delete(path);
    } catch (error) {
      const message = `Could not write ${path}: ${describeError(error)}`;
      if (!this.failures.has(path)) this.log.warn(message);
      this.failures.set(path, { kind, message });
    }
  }

  private isWritten(kind: string): boolean {
    return this.wants(kind) || (kind === 'measurements' && this.wants('rawmeasurements'));
  }

  private pathOf(kind: string): string {
    return `${this.state().config.directory ?? '.'}/${kind}.log`;
  }
}
