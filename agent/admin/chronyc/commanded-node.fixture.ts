import { defaultConfig, loadSourceFiles } from '../../shared/config/load.js';
import { A, B, C, createLab } from '../../simulation/lab.fixture.js';
import { CommandService } from './service.js';
import { encodeFloat } from './wire/float.js';

/** `fields` maps offsets to u32 values, or to bytes. */
export function request(code, length, fields = {}) {
  const data = Buffer.alloc(length);
  data.set([6, 1, 0, 0, code >> 8, code & 0xff, 0, 0, 1, 2, 3, 4]);
  for (const [offset, value] of Object.entries(fields)) {
    if (typeof value === 'number') data.writeUInt32BE(value >>> 0, Number(offset));
    else data.set(value, Number(offset));
  }
  return data;
}

export const float = encodeFloat;
export const ipv4 = (address) => [...address.split('.').map(Number), ...Array(12).fill(0), 0, 1, 0, 0];
export const statusOf = (reply) => reply?.readUInt16BE(8);

/** Stands in for the kernel: `open` has the handler of each socket by name, and `taken` those that others have. */
function memorySockets() {
  const [open, taken] = [new Map(), new Set()];
  const bind = (name, onRequest) => {
    if (taken.has(name)) throw new Error('address in use');
    open.set(name, onRequest);
    return { close: () => open.delete(name) };
  };
  return {
    open,
    taken,
    openUdp: ({ address, port }, device, onRequest) =>
      bind([address, port, device].join(' ').trim(), onRequest),
    openLocal: (path, _, onRequest) => bind(path, onRequest),
  };
}

/** A simulated node that takes commands, in a world with servers at A, B and C. `prepare` gets the host and the lab. */
export async function commandedNode(config, { sockets = memorySockets(), prepare, clock, ...options } = {}) {
  const lab = createLab();
  const upstream = Object.fromEntries([A, B, C].map((address) => [address, lab.server(address)]));
  const on = lab.host(clock);
  await prepare?.(on, lab, sockets);
  const outside = { sourceFile: '', reopened: 0, isShutDown: false, usesDefaults: true, warnings: [] };
  const createCommands = (admin) =>
    new CommandService(
      {
        admin,
        log: { debug() {}, info() {}, warn: (message) => outside.warnings.push(message), error() {} },
        usesDefaults: () => outside.usesDefaults,
        process: {
          readSourceFiles: () =>
            loadSourceFiles(
              { ...defaultConfig(), sourceDirectories: [['/dhcp']] },
              { list: () => ['a.sources'], read: () => Buffer.from(outside.sourceFile) },
            ).sources,
          reopenLog: () => outside.reopened++,
          shutDown: () => (outside.isShutDown = true),
        },
      },
      sockets,
    );
  const node = await lab.node(config, { on, createCommands, ...options });
  let isLoaded = false;

  /** The reply, or undefined. With no `sender`, the request comes over the Unix socket. */
  async function ask(data, sender) {
    const [onRequest] = sockets.open.values();
    if (!isLoaded) await new Promise((resolve) => onRequest(request(14, 32), undefined, resolve));
    isLoaded = true;
    let reply;
    onRequest(data, sender, (sent) => (reply = sent));
    await new Promise(setImmediate);
    return reply;
  }
  return { ...node, lab, run: lab.run, upstream, outside, sockets, ask, admin: node.daemon.admin };
}
