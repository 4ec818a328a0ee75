import { ntpConfigFrom } from '../../shared/config/ntpd/load.js';
import { A, B, C, createLab } from '../../simulation/lab.fixture.js';

export const LOOPBACK = '127.0.0.1';

export function request(opcode, { id = 0, text = '', version = 2 } = {}) {
  const data = Buffer.alloc(12 + Math.ceil(text.length / 4) * 4);
  data.set([0xc6 | (version << 3), opcode, 0, 7]);
  data.writeUInt16BE(id, 6);
  data.writeUInt16BE(text.length, 10);
  data.write(text, 12, 'latin1');
  return data;
}

/** A simulated node that runs an ntp.conf, in a world with servers at A, B and C. C is a second off. */
export async function queriedNode(text, { start, prepare, flavour = 'classic' } = {}) {
  const lab = createLab({ start });
  const upstream = { [A]: lab.server(A), [B]: lab.server(B), [C]: lab.server(C, { offset: 1 }) };
  const on = lab.host();
  prepare?.(on, lab);
  const node = await lab.node(ntpConfigFrom(text, { flavour }), { on });
  const { service } = node.daemon.admin.parts;
  const send = service.send.bind(service);
  let sent = [];
  service.send = (packet) => ((packet.data[0] & 7) === 6 ? void sent.push(packet) : send(packet));

  /** The packets that a datagram draws. */
  async function exchange(data, address = LOOPBACK) {
    sent = [];
    on.answer(data, { address, port: 40_000 }, { address: on.address, port: 123 });
    await lab.run(0.001);
    return sent;
  }

  /** The answer put together, or undefined. */
  async function ask(opcode, { from, ...options } = {}) {
    const fragments = (await exchange(request(opcode, options), from)).map(({ data }) => Buffer.from(data));
    if (fragments.length === 0) return undefined;
    const [first] = fragments;
    if (first[1] & 0x40) return { error: first[4] };
    const data = Buffer.concat(fragments.map((each) => each.subarray(12, 12 + each.readUInt16BE(10))));
    const items = [...data.toString().matchAll(/([\w.]+)=("[^"]*"|[^,\r]*)/g)];
    const values = Object.fromEntries(items.map(([, name, value]) => [name, value]));
    return { status: first.readUInt16BE(4), data, values, fragments };
  }

  /** Each association's variables, with its id and status word. */
  async function peers() {
    const { data } = await ask(1);
    const rows = [];
    for (let at = 0; at < data.length; at += 4) {
      const id = data.readUInt16BE(at);
      const { status, values } = await ask(2, { id });
      rows.push({ id, status, tally: ' x.-+#*o'[(status >> 8) & 7], ...values });
    }
    return rows;
  }

  const records = (path) =>
    Buffer.from(on.files.read(path) ?? '')
      .toString()
      .split('\n')
      .slice(0, -1)
      .map((line) => line.split(' '));
  const reload = (next) => node.daemon.reload(ntpConfigFrom(next, { flavour }));
  return { ...node, lab, run: lab.run, upstream, exchange, ask, peers, records, reload };
}
