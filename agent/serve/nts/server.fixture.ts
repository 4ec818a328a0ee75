import { cleanUp } from '../../../test/tools/clean-up.js';
import { addonCrypto } from '../../platform/addon-crypto.js';
import { cookieKey, NtsSession } from '../../platform/nts.fixture.js';
import { snapshot } from '../../platform/serving.fixture.js';
import { createSocketlessEngine } from '../../platform/socketless-engine.js';
import { configFrom } from '../../shared/config/load.js';
import type { RingDelivery } from '../../shared/node/key-ring.js';
import { instant, instantFromDate, plus } from '../../shared/time.js';
import { MemoryFiles } from '../../simulation/memory-files.js';
import { World } from '../../simulation/world.js';
import { NtpService } from '../service.js';
import { renderNtskeys } from './ntskeys.js';

/** Keys that follow each other, so that any four in a row make a ring. */
export const KEYS = Array.from({ length: 12 }, (_, index) => cookieKey(0x100 + index));

/** Its current key is `KEYS[first + 2]`. */
export const ringText = (first = 0) => renderNtskeys({ keys: KEYS.slice(first, first + 4), age: 0 });

export function delivery(generation: number, changes: Partial<RingDelivery> = {}): RingDelivery {
  return {
    name: 'core',
    generation,
    ntskeys: ringText(generation),
    staleAt: null,
    record: 'state',
    ...changes,
  };
}

/** A service on simulated time and files, with the real reply logic. Its disk outlives `restart`. */
export function simulatedServer() {
  const world = new World(instantFromDate(new Date('2030-01-01T00:00:00Z')), 1);
  const [files, logged] = [new MemoryFiles(), [] as string[]];
  let [paused, engine, service] = [0, createSocketlessEngine(1), undefined as NtpService];
  const clock = { now: () => plus(world.now(), paused) };
  const platform = {
    clock,
    files,
    crypto: addonCrypto,
    random: world.random,
    timers: { elapsed: () => world.elapsed + paused, after: world.after.bind(world) },
    network: {
      supports: () => true,
      createServingEngine: () => (engine = createSocketlessEngine(1)),
      createKeyExchangeServer: () => ({
        configure() {},
        setCookieKeys() {},
        counters: () => ({}),
        close() {},
      }),
    },
  };
  const record = (message: string) => void logged.push(message);
  const restart = () => {
    service?.close();
    service = new NtpService(platform, { info: record, warn: record }, 4, '/state');
    service.publish(snapshot());
  };
  restart();
  cleanUp(() => service.close());

  const respond = (packet: Uint8Array) => {
    const times = { received: clock.now(), transmitted: clock.now(), monotonicOffset: instant(0n) };
    return engine.respond(
      packet,
      { address: '192.0.2.9', port: 4000 },
      { address: '192.0.2.1', port: 123 },
      times,
    );
  };
  return {
    files,
    logged,
    restart,
    respond,
    service: () => service,
    configure: (...lines: string[]) => service.configure(configFrom(['allow', ...lines].join('\n'))),
    run: (seconds: number) => world.run(seconds),
    /** Time passes, and no timer fires. */
    pause: (seconds: number) => void (paused += seconds),
    text: (path: string) => files.read(path)?.toString(),
    /** What a client with a cookie under `key` gets: the id on its new cookie, a NAK, or silence. */
    ask: (key) => {
      const session = new NtsSession();
      const reply = respond(session.request(session.cookie(key)));
      if (!reply) return 'silence';
      return reply[1] === 0 ? 'nak' : session.read(reply).cookies[0].readUInt32BE();
    },
  };
}
