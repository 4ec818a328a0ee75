import type { Platform, Timer } from '../platform/platform.js';
import type { TimeSnapshot } from '../platform/serving.js';
import type { PortAccess } from '../platform/serving-ports.js';
import type { BroadcastConfig, Config } from '../shared/config/model/model.js';
import { formatEndpoint } from '../shared/endpoint.js';
import { describeError, type Log } from '../shared/log.js';
import { encodePacket, LEAP_UNSYNCHRONISED, MAX_STRATUM, type Packet } from '../shared/protocol/packet.js';
import { toNtpTimestamp } from '../shared/protocol/timestamp.js';
import { type Instant, minus, plus, type Seconds } from '../shared/time.js';
import { Credentials, type ReadableFiles } from '../sources/keys/credentials.js';
import { KeyAuthenticator } from '../sources/keys/key-authenticator.js';

const MODE_BROADCAST = 5;

interface Schedule {
  timer: Timer;
  problem?: string;
}

/** Sends the time to each `broadcast` address at its interval, from the server's port. */
export class Broadcaster {
  readonly #schedules = new Map<string, Schedule>();
  #keys: Credentials | undefined;

  constructor(
    private readonly context: { platform: Platform; log: Log },
    private readonly ports: Pick<PortAccess, 'send'>,
    private readonly snapshot: () => TimeSnapshot | undefined,
  ) {}

  /** Unchanged lines keep their rhythm. `files` stands for the disk during this call only. */
  configure(config: Config, files: ReadableFiles): void {
    // Only ntp.conf signs. A reload may add a key when root is gone, so the file is held from the start.
    this.#keys = config.ntpd ? new Credentials(config, files, this.context, this.#keys) : undefined;
    if (this.#keys) this.#keys.files = this.context.platform.files;
    this.#plan(config.broadcasts, config.port);
  }

  stop(): void {
    this.#plan([], 0);
  }

  #plan(broadcasts: BroadcastConfig[], localPort: number): void {
    const wanted = new Map(broadcasts.map((line) => [JSON.stringify([line, localPort]), line]));
    for (const [key, { timer }] of this.#schedules) {
      if (wanted.has(key)) continue;
      timer.cancel();
      this.#schedules.delete(key);
    }
    for (const [key, line] of wanted) {
      if (!this.#schedules.has(key)) this.#schedules.set(key, this.#start(line, localPort));
    }
  }

  problems(): string[] {
    return [...this.#schedules.values()].flatMap(({ problem }) => problem ?? []);
  }

  #start(line: BroadcastConfig, localPort: number): Schedule {
    const wait = (): Timer =>
      this.context.platform.timers.after(line.interval, () => {
        schedule.timer = wait();
        schedule.problem = this.#send(line, localPort);
      });
    const schedule: Schedule = { timer: wait() };
    return schedule;
  }

  /** Returns what went wrong, if anything. */
  #send(line: BroadcastConfig, localPort: number): string | undefined {
    const { address, port, interval, ttl } = line;
    const { clock } = this.context.platform;
    const time = this.snapshot();
    if (!time || time.leap === LEAP_UNSYNCHRONISED || time.stratum > MAX_STRATUM) return undefined;
    if (time.monotonicOffset !== clock.monotonicOffset()) return undefined;
    const to = { address, port };
    try {
      const encode = this.#encoderFor(line);
      const data = encode(broadcastPacket(time, clock.now(), interval));
      this.ports.send({ data, to, localPort, ...(ttl !== undefined && { ttl }) });
      return undefined;
    } catch (error) {
      return `Could not broadcast to ${formatEndpoint(to)}: ${describeError(error)}`;
    }
  }

  /** The key is fetched first, as reading its file would make the packet late. A line with a key never goes unsigned. */
  #encoderFor({ address, port, keyId, version }: BroadcastConfig): (packet: Packet) => Uint8Array {
    if (keyId === undefined) return (packet) => encodePacket({ ...packet, version: version ?? 4 });
    const key = this.#keys?.key(keyId) ?? `key ${keyId} is missing`;
    const { crypto } = this.context.platform;
    const signer = new KeyAuthenticator({
      crypto,
      server: { address, port },
      keyId,
      version,
      findKey: () => key,
    });
    return (packet) => {
      const sealed = signer.seal(packet);
      if ('cause' in sealed) throw new Error(sealed.cause);
      return sealed.data;
    };
  }
}

function broadcastPacket(time: TimeSnapshot, system: Instant, interval: Seconds): Packet {
  const age = minus(system, time.epoch);
  const served = plus(plus(system, time.correction), time.correctionRate * age);
  const { referenceTime } = time;
  const isUsable = typeof referenceTime === 'bigint' && referenceTime <= served;
  return {
    leap: time.leap,
    version: 4,
    mode: MODE_BROADCAST,
    stratum: time.stratum,
    poll: Math.round(Math.log2(interval)),
    precision: Math.ceil(Math.log2(time.precision)),
    rootDelay: time.rootDelay,
    rootDispersion: time.rootDispersion + time.rootDispersionRate * Math.abs(age),
    referenceId: time.referenceId,
    referenceTime: toNtpTimestamp(isUsable ? referenceTime : plus(served, -1)),
    originTime: 0n,
    receiveTime: 0n,
    transmitTime: toNtpTimestamp(served),
    extensions: [],
    mac: undefined,
  };
}
