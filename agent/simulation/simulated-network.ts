import { createHash } from 'node:crypto';
import type { KeyExchangeRequest, KeyExchangeResponse } from '../platform/key-exchange.js';
import type { Resolver } from '../platform/platform.js';
import { type Endpoint, isMulticast } from '../shared/endpoint.js';
import type { Seconds } from '../shared/time.js';
import type { SeededRandom } from './seeded-random.js';
import type { World } from './world.js';

/** The way to one address and back. */
export interface Route {
  /** The shortest trip, each way. */
  delay: Seconds;
  /** Added to the way out alone. No NTP client can see it. */
  extraDelayOut?: Seconds;
  /** The mean of the exponential delay added to each request. */
  jitterOut?: Seconds;
  jitterBack?: Seconds;
  /** From the station's reading of its transmit time until the packet leaves. Interleaving reveals it. */
  sendLatency?: Seconds;
  /** The chance that a packet is lost, each way. */
  loss?: number;
  /** The routers between this station and the rest. Only packets to many stations notice them. */
  routers?: number;
  /** The time that a packet takes in each second of the run, besides all the above. NaN is a lost packet. */
  trace?: Record<'out' | 'back', ArrayLike<Seconds>>;
}

/** Whatever sits at an address. It may answer a request with any number of packets. */
export interface Station {
  route: Route;
  answer(request: Uint8Array, from: Endpoint, to: Endpoint): Uint8Array[];
  /** The response of its NTS-KE server, or undefined if the connection is refused. TLS is not simulated. */
  exchangeKeys?(request: KeyExchangeRequest, from: string, exporter: Exporter): Uint8Array | undefined;
}

export type Exporter = (context: Uint8Array, length: number) => Uint8Array;

type ReplyHandler = (reply: Uint8Array, sender: Endpoint) => void;

/** TCP, TLS and the request. */
const KEY_EXCHANGE_TRIPS = 6;

/** Carries packets between stations, and stands in for DNS. */
export class SimulatedNetwork implements Resolver {
  /** Names that resolve. */
  readonly names = new Map<string, string[]>();
  private readonly stations = new Map<string, { station: Station; random: SeededRandom }>();

  constructor(private readonly world: World) {}

  attach(address: string, station: Station): void {
    this.stations.set(address, { station, random: this.world.random.split() });
  }

  lookup(name: string): Promise<string[]> {
    const addresses = this.names.get(name);
    return addresses ? Promise.resolve([...addresses]) : Promise.reject(new Error(`${name} is not known`));
  }

  async exchangeKeys(request: KeyExchangeRequest, from: string): Promise<KeyExchangeResponse> {
    const attached = this.stations.get(request.server.address);
    const route = attached?.station.route;
    const isReachable = attached && route && route.loss !== 1;
    await new Promise<void>((resolve) => {
      this.world.after(isReachable ? KEY_EXCHANGE_TRIPS * route.delay : request.timeout, resolve);
    });
    if (!isReachable) throw Object.assign(new Error('the connection timed out'), { code: 'ETIMEDOUT' });
    const secret = attached.random.bytes(32);
    const exporter: Exporter = (context, length) =>
      createHash('sha512').update(secret).update(context).update(String(length)).digest().subarray(0, length);
    const records = attached.station.exchangeKeys?.(request, from, exporter);
    if (!records) throw Object.assign(new Error('the connection was refused'), { code: 'ECONNREFUSED' });
    return { records, exported: request.exports.map(({ context, length }) => exporter(context, length)) };
  }

  /**
   * A packet to a multicast group reaches the other stations behind fewer than `ttl` routers. One to an unused
   * address that ends in .255 passes no router.
   */
  send(request: Uint8Array, from: Endpoint, to: Endpoint, onReply: ReplyHandler, ttl: number = 1): void {
    const isToGroup = isMulticast(to.address);
    const routers = (address: string): number => this.stations.get(address)?.station.route.routers ?? 0;
    const isInReach = (address: string): boolean =>
      routers(from.address) + routers(address) < (isToGroup ? ttl : 1);
    const isToAll = !this.stations.has(to.address) && (isToGroup || to.address.endsWith('.255'));
    const addresses = isToAll
      ? [...this.stations.keys()].filter((each) => each !== from.address && isInReach(each))
      : [to.address];
    for (const address of addresses) {
      this.carry(request, address, { from, to }, (reply) => onReply(reply, { address, port: to.port }));
    }
  }

  private carry(
    request: Uint8Array,
    address: string,
    { from, to }: Record<'from' | 'to', Endpoint>,
    onReply: (reply: Uint8Array) => void,
  ): void {
    const attached = this.stations.get(address);
    if (!attached) return;
    const { station, random } = attached;
    const travel = (way: 'out' | 'back', arrive: () => void): void => {
      const { route } = station;
      const [extra, jitter] =
        way === 'out' ? [route.extraDelayOut, route.jitterOut] : [route.sendLatency, route.jitterBack];
      const traced = route.trace ? this.world.inThisSecond(route.trace[way]) : 0;
      const duration = route.delay + (extra ?? 0) + random.exponential(jitter ?? 0) + traced;
      if (random.fraction() >= (route.loss ?? 0) && !Number.isNaN(traced)) this.world.after(duration, arrive);
    };
    travel('out', () => {
      for (const reply of station.answer(request, from, to)) travel('back', () => onReply(reply));
    });
  }
}
