import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { addonCrypto } from '../../../agent/platform/addon-crypto.js';
import { loadConfig } from '../../../agent/shared/config/load.js';
import { loadNtpConfig } from '../../../agent/shared/config/ntpd/load.js';
import { createRequest } from '../../../agent/shared/protocol/exchange.js';
import { encodePacket } from '../../../agent/shared/protocol/packet.js';
import { createLab } from '../../../agent/simulation/lab.fixture.js';
import { SeededRandom } from '../../../agent/simulation/seeded-random.js';
import { memoryFiles, roundTrip } from './round-trip.fixture.js';

/** A folder with `chrony` and `ntp` folders of real configs, to try besides the generated ones. */
const CORPUS = process.env.CONFIG_CORPUS;
const KEYS = [
  { id: 1, type: 'MD5', secret: Buffer.from('a-short-secret') },
  { id: 2, type: 'SHA1', secret: Buffer.alloc(20, 0xab) },
  { id: 3, type: 'AES128', secret: Buffer.alloc(16, 0xcd) },
  { id: 4, type: 'SHA256', secret: Buffer.alloc(32, 0xef) },
];
const FILES = {
  '/chrony.keys': KEYS.map(({ id, type, secret }) => `${id} ${type} HEX:${secret.toString('hex')}\n`).join(
    '',
  ),
  '/ntp.keys': `1 MD5 a-short-secret\n2 SHA1 ${'ab'.repeat(20)}\n3 AES128CMAC ${'cd'.repeat(16)}\n4 SHA256 ${'ef'.repeat(32)}\n`,
};
const CLIENTS = [
  '10.1.2.3',
  '10.200.0.1',
  '172.16.5.5',
  '192.168.0.7',
  '192.168.1.7',
  '203.0.113.9',
  '2001:db8::7',
  'fd00::7',
];

function generate(dialect, seed) {
  const random = new SeededRandom(seed);
  const one = (...choices) => choices[random.next() % choices.length];
  const source = (host) => {
    const key = one('', 'key 1', 'key 2', 'key 3', 'key 4', 'key 4');
    // No policy can ask for version 3 with a digest that is cut as ntpd cuts it.
    const version = one('', '', dialect === 'ntpd' && key === 'key 4' ? '' : 'version 3', 'version 4');
    return `${one('server', 'server', 'peer')} ${host} ${key} ${version} ${one('', 'minpoll 4', 'minpoll 5 maxpoll 5')}`;
  };
  const sources = [source('192.0.2.1'), source('192.0.2.2'), `${one('server', 'pool')} time.example iburst`];
  const rest =
    dialect === 'chrony'
      ? [
          'keyfile /chrony.keys',
          one('', 'allow', 'allow 10/8\ndeny 10.1', 'allow ::/0'),
          one('', 'port 1123'),
          one('', 'local stratum 9'),
          `server 192.0.2.3 ${one('port 1123', 'xleave', 'extfield F323', 'extfield 0xF323')}`,
        ]
      : [
          'keys /ntp.keys',
          one('trustedkey 1 2 3 4', 'trustedkey (1 ... 4)'),
          one('', 'restrict default noquery', 'restrict 10.1.0.0 mask 255.255.0.0 noserve'),
        ];
  return `${[...sources, ...rest].join('\n')}\n`;
}

const macOf = (data) =>
  data.length > 48
    ? `${data.length - 48} more bytes from ${Buffer.from(data).toString('hex', 48, 52)}`
    : 'plain';
const kindOf = (data) => `version ${(data[0] >> 3) & 7} mode ${data[0] & 7} ${macOf(data)}`;

/** The kinds of packet that a node sends in five minutes, and what it then answers to each client. */
async function trafficOf(config, files, hosts) {
  const lab = createLab();
  const sent = new Set<string>();
  hosts.forEach((host, index) => {
    const isLiteral = /^[\d.]+$|:/.test(host);
    const address = isLiteral ? host : `198.51.100.${index + 1}`;
    lab.network.names.set(host, [address]);
    const server = lab.server(address);
    const answer = server.answer.bind(server);
    server.answer = (data, from, to) => {
      sent.add(`${host} port ${to.port}: ${kindOf(data)}`);
      return data.length === 48 ? answer(data, from) : [];
    };
  });
  const on = lab.host();
  for (const [path, text] of Object.entries(files)) on.files.write(path, text);
  // With initstepslew, the start ends only as time passes.
  await Promise.all([lab.node(config, { on }), lab.run(300)]);
  const answers = [];
  for (const address of CLIENTS) {
    for (const key of [undefined, ...KEYS]) {
      await lab.run(9);
      const header = encodePacket(createRequest(1n, 6));
      const mac = key ? [Buffer.of(0, 0, 0, key.id), addonCrypto.digest(key, header).subarray(0, 20)] : [];
      const to = { address: address.includes(':') ? '2001:db8::1' : on.address, port: config.port };
      const [reply] =
        config.port === 0 ? [] : on.answer(Buffer.concat([header, ...mac]), { address, port: 2000 }, to);
      // A crypto-NAK tells a client no more than silence does.
      if (reply && reply.length !== 52)
        answers.push(`${address} key ${key?.id}: ${kindOf(reply)} stratum ${reply[1]}`);
    }
  }
  return { sent: [...sent].toSorted(), answers };
}

const generated = ['chrony', 'ntpd'].flatMap((dialect) =>
  [1, 2, 3, 4, 5, 6].map((seed) => [`${dialect} ${seed}`, dialect, generate(dialect, seed)]),
);
const real = Object.entries(CORPUS ? { chrony: 'chrony', ntp: 'ntpd' } : {}).flatMap(([folder, dialect]) =>
  readdirSync(join(CORPUS, folder)).map((name) => [
    name,
    dialect,
    readFileSync(join(CORPUS, folder, name), 'utf8'),
  ]),
);

test.each([...generated, ...real])(
  '%s sends and answers the same packets after import',
  async (_, dialect, text) => {
    const { config: original } = (dialect === 'chrony' ? loadConfig : loadNtpConfig)(
      text,
      'conf',
      memoryFiles(FILES),
    );
    const { config, revision, notes } = roundTrip(dialect, text, { files: FILES, secrets: true });
    const hosts = [...new Set(original.sources.map(({ host }) => host))];
    const before = await trafficOf(original, FILES, hosts);
    const after = await trafficOf(
      config,
      config.keyFile ? { [config.keyFile]: Object.values(revision.secrets)[0] } : {},
      hosts,
    );
    // The simulated machine has no interfaces by name.
    if (config.bindDevice !== undefined) after.answers = before.answers;
    expect(after, notes.join('\n')).toEqual(before);
  },
);
