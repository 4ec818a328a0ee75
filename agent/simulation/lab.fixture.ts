import { configFrom } from '../shared/config/load.js';
import { createRequest } from '../shared/protocol/exchange.js';
import { decodePacket, encodePacket } from '../shared/protocol/packet.js';
import { fromNtpTimestamp } from '../shared/protocol/timestamp.js';
import { instantFromDate, minus } from '../shared/time.js';
import { addServer } from './scenario.js';
import { SimulatedHost } from './simulated-host.js';
import { SimulatedNetwork } from './simulated-network.js';
import { World } from './world.js';

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86_400;
export const [A, B, C, D, E] = [1, 2, 3, 4, 5].map((last) => `192.0.2.${last}`);

/** A simulated world for one test: add servers and nodes, let time pass, and look at the truth. */
export function createLab({ start = '2027-03-01T00:00:00Z', seed = 1 } = {}) {
  const world = new World(instantFromDate(new Date(start)), seed);
  const network = new SimulatedNetwork(world);
  let hosts = 0;

  function server(address, spec = {}) {
    return addServer(world, network, { address, delay: 1e-3, jitterOut: 1e-4, jitterBack: 1e-4, ...spec });
  }

  function host(clock = {}) {
    const spec = { offset: 0.01, frequency: 1e-5, wander: 1e-9, ...clock };
    return new SimulatedHost(world, network, `198.18.0.${++hosts}`, spec);
  }

  async function node(config, { clock = {}, on = host(clock), ...options } = {}) {
    const daemon = await on.startDaemon(typeof config === 'string' ? configFrom(config) : config, options);
    let watched = [];
    world.everySecond(() => {
      for (const seen of watched) {
        const error = Math.abs(on.clock.error);
        seen.error = Math.max(seen.error, error);
        seen.rate = Math.max(seen.rate, Math.abs(on.clock.rateError));
        if (error > (daemon.errorBound() ?? Infinity)) seen.violations++;
      }
    });
    return {
      host: on,
      clock: on.clock,
      daemon,
      tracking: () => daemon.status().tracking,
      source: (address) => daemon.status().sources.find((each) => each.address === address),
      states: () => daemon.status().sources.map(({ state }) => state),
      addresses: () => daemon.status().sources.map(({ address }) => address),
      messages: (pattern) => on.log.map(({ message }) => message).filter((message) => pattern.test(message)),
      /** Lets time pass, and returns the worst error and rate, and the seconds spent outside the bound. */
      async watch(duration) {
        const seen = { error: 0, rate: 0, violations: 0 };
        watched.push(seen);
        await world.run(duration);
        watched = watched.filter((other) => other !== seen);
        return seen;
      },
    };
  }

  return { world, network, server, host, node, run: (duration) => world.run(duration) };
}

/** One `server` line for each address. */
export function servers(addresses, options = 'iburst') {
  return addresses.map((address) => `server ${address} ${options}\n`).join('');
}

/** Records when a server is asked, and with what. */
export function eavesdrop(lab, server, alter = (reply) => [reply]) {
  const requests = [];
  server.tamper = (reply, request, from) => {
    requests.push({ at: lab.world.elapsed, request, from });
    return alter(reply, request);
  };
  return requests;
}

export function gaps(requests) {
  return requests.slice(1).map(({ at }, index) => at - requests[index].at);
}

/** What a node would tell a client at this very moment, with its error against true time. */
export function servedTime(lab, node) {
  const { address } = node.host;
  const [data] = node.host.answer(
    encodePacket(createRequest(1n, 6)),
    { address: E, port: 1024 },
    { address, port: 123 },
  );
  if (!data) return { leap: 3 };
  const reply = decodePacket(data);
  return { ...reply, error: minus(fromNtpTimestamp(reply.transmitTime, lab.world.now()), lab.world.now()) };
}
