import { ntpConfigFrom } from '../shared/config/ntpd/load.js';
import { decodePacket } from '../shared/protocol/packet.js';
import { A, createLab, E } from './lab.fixture.js';

export const SUBNET = '198.18.0.255';
export const GROUP = '239.1.1.1';
const KEYS = 'keys /etc/ntp.keys\ntrustedkey 1\n';
export const SECRETS = `1 SHA1 ${'a1'.repeat(20)}\n2 SHA1 ${'b2'.repeat(20)}\n`;
export const OTHER_SECRETS = `1 SHA1 ${'c3'.repeat(20)}\n`;

/** A network of nodes that run ntp.conf and share a key file, with a tap that records what is sent to all. */
export function createSite() {
  const lab = createLab();
  const upstream = lab.server(A, { delay: 1e-4, jitterOut: 1e-5, jitterBack: 1e-5 });
  const tapped = [];
  lab.network.attach(E, {
    route: { delay: 0 },
    answer(data, from, to) {
      tapped.push({ at: lab.world.elapsed, data, from, to, packet: decodePacket(data) });
      return [];
    },
  });

  function node(text, { secrets = SECRETS, routers = 0, clock = {} } = {}) {
    const on = lab.host(clock);
    on.route = { ...on.route, routers };
    on.files.write('/etc/ntp.keys', secrets);
    return lab.node(ntpConfigFrom(KEYS + text), { on });
  }

  return {
    lab,
    upstream,
    tapped,
    node,
    server: (text, options) => node(`server ${A} iburst minpoll 4 maxpoll 6\n${text}`, options),
    replay: ({ data, from, to }, address = from.address) =>
      lab.network.send(data, { ...from, address }, to, () => undefined),
  };
}

export const found = (node) => node.addresses().filter(Boolean);
export const reload = (node, text) => node.daemon.reload(ntpConfigFrom(KEYS + text));
