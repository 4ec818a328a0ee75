import { isLaterFormat, jsonVersion, LATER_FORMAT } from '../platform/later-format.js';
import { describeError } from '../shared/log.js';
import { isRecord } from '../shared/node/parse.js';
import { type RawInstant, type Sample, timeOn } from '../shared/sample.js';
import { type Instant, minus, plus, type Seconds } from '../shared/time.js';
import type { SourceContext } from './model/context.js';
import type { Source } from './model/source.js';

const FORMAT_VERSION = 1;
/** Only files of these names are ours to remove: the directory may also be `ntsdumpdir`, or the drift file's. */
const DUMP_NAME = /^(refid:[\da-f]{8}|[\d.]+|[\da-f]*:[\da-f:.]+)\.dat$/i;
const MAX_SAMPLES = 128;

/** The node's UTC at the time, in nanoseconds; how far the source was ahead of that; the delay. */
type StoredSample = [time: string, offset: Seconds, delay: Seconds];

/** `dumpdir`: keeps the sources' samples over a restart. */
export class HistoryStore {
  private readonly kept = new Map<string, Uint8Array>();

  constructor(
    private readonly context: Pick<SourceContext, 'platform' | 'log' | 'clock' | 'config'>,
    private readonly leapSeconds: () => Seconds,
  ) {}

  /** Empties the directory, as its files would mislead after another run. With `reload` they are kept in mind. */
  collect(reload: boolean): void {
    const { files } = this.context.platform;
    this.inDirectory('read', (directory) => {
      for (const name of files.list(directory)?.filter((each) => DUMP_NAME.test(each)) ?? []) {
        if (this.isLater(`${directory}/${name}`)) continue;
        const content = reload && files.read(`${directory}/${name}`);
        if (content) this.kept.set(name, content);
        files.remove(`${directory}/${name}`);
      }
    });
  }

  /** After someone else's step, the clock no longer ties them to the present. */
  forget(): void {
    this.kept.clear();
  }

  recall(source: Source): void {
    const { log } = this.context;
    const name = fileNameOf(source);
    const content = this.kept.get(name);
    if (!content) return;
    this.kept.delete(name);
    try {
      for (const sample of this.decode(content, source))
        source.estimator.add(sample, this.context.clock.precision());
      log.info(`Loaded dump file for ${source.address}`);
    } catch (error) {
      log.warn(`Could not load dump file ${name}: ${describeError(error)}`);
    }
  }

  save(sources: Source[]): void {
    const { files } = this.context.platform;
    const timeModel = this.context.clock.timeModel();
    this.inDirectory('write', (directory) => {
      files.makeDirectory(directory, 0o750);
      for (const source of sources.filter(({ estimator }) => estimator.history.length > 0)) {
        const path = `${directory}/${fileNameOf(source)}`;
        if (this.isLater(path)) continue;
        const samples = source.estimator.history.map(({ at, time, delay }): StoredSample => {
          const own = timeOn(timeModel, at);
          return [String(plus(own, -this.leapSeconds())), minus(time, own), delay];
        });
        const dump = { version: FORMAT_VERSION, ...traitsOf(source), samples };
        files.write(path, `${JSON.stringify(dump)}\n`, 0o640);
      }
    });
  }

  private isLater(path: string): boolean {
    const isLater = isLaterFormat(this.context.platform.files, path, jsonVersion('version'), FORMAT_VERSION);
    if (isLater) this.context.log.warn(`${path} ${LATER_FORMAT}`);
    return isLater;
  }

  private decode(content: Uint8Array, source: Source): Sample[] {
    const text = Buffer.from(content).toString();
    const dump: unknown = text.startsWith('{') ? JSON.parse(text) : undefined;
    if (!isRecord(dump) || dump.version !== FORMAT_VERSION)
      throw new Error(`it is not of timefleetd's format ${FORMAT_VERSION}`);
    const { port, authenticated } = traitsOf(source);
    if (dump.port !== port || dump.authenticated !== authenticated) throw new Error('the source has changed');
    if (!Array.isArray(dump.samples) || !dump.samples.every(isStoredSample))
      throw new Error('its samples are damaged');
    const at = this.context.clock.oscillator.now();
    const timeModel = this.context.clock.timeModel();
    const samples = dump.samples.slice(-MAX_SAMPLES).map(([time, offset, delay]): Sample => {
      const own = plus(BigInt(time) as Instant, this.leapSeconds());
      const age = minus(timeOn(timeModel, at), own) / (1 + timeModel.rate);
      return { at: plus(at, -age) as RawInstant, time: plus(own, offset), delay };
    });
    if (samples.some((sample, index) => sample.at >= (samples[index + 1]?.at ?? at)))
      throw new Error('its samples are out of order, or from the future');
    return samples;
  }

  private inDirectory(verb: string, work: (directory: string) => void): void {
    const directory = this.context.config().dumpDirectory;
    try {
      if (directory !== undefined) work(directory);
    } catch (error) {
      this.context.log.warn(`Could not ${verb} dump files in ${directory}: ${describeError(error)}`);
    }
  }
}

function fileNameOf({ dumpName }: Source): string {
  return `${dumpName}.dat`;
}

/** Samples that anyone could have forged must not pass to a source that is now authenticated. */
function traitsOf({ contact, authenticator }: Source): { port: number; authenticated: boolean } {
  return { port: contact?.port ?? 0, authenticated: authenticator !== undefined };
}

function isStoredSample(value: unknown): value is StoredSample {
  if (!Array.isArray(value)) return false;
  const [time, offset, delay] = value as unknown[];
  const isSane = (number: unknown): number is number =>
    typeof number === 'number' && Math.abs(number) < 2 ** 32;
  return typeof time === 'string' && /^\d{1,20}$/.test(time) && isSane(offset) && isSane(delay) && delay >= 0;
}

/** Saves histories and cookies. Files are named after the address alone, so sources that share one get none. */
export function dumpSources(sources: Source[], histories: HistoryStore): void {
  histories.save(aloneAtTheirAddress(sources));
  for (const source of aloneAtTheirAddress(sources.filter(({ authenticator }) => authenticator)))
    source.authenticator?.save();
}

function aloneAtTheirAddress(sources: Source[]): Source[] {
  const counts = new Map<string, number>();
  for (const { dumpName } of sources) counts.set(dumpName, (counts.get(dumpName) ?? 0) + 1);
  return sources.filter(({ dumpName }) => counts.get(dumpName) === 1);
}
