import { randomBytes } from 'node:crypto';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readStatus } from '../../agent/admin/control/client.js';
import { startBackground } from '../tools/background.js';
import { makeCertificate } from '../tools/certificates.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { cleanUp } from '../tools/clean-up.js';
import { createNetwork } from '../tools/network.js';
import { startNtpsec } from '../tools/ntpsec.js';
import { outputOf } from '../tools/run.js';
import { tempFolder } from '../tools/temp-folder.js';

const hex = (bytes) => randomBytes(bytes).toString('hex');
const KEYS = [
  ['MD5', 'MD5', `!${hex(9)}~`],
  ['MD5', 'M', hex(16)],
  ['SHA1', 'sha1', hex(10)],
  ['SHA1', 'SHA1', hex(20)],
  ['AES128', 'AES', hex(8)],
  ['AES128', 'AES128CMAC', hex(20)],
  ['AES192', 'aes-192', hex(24)],
  ['AES256', 'AES-256', hex(32)],
  ['SHA224', 'sha224', hex(7)],
  ['SHA512', 'SHA512', hex(40)],
];
/** It is in the file, and only the client trusts it. */
const UNTRUSTED = KEYS.length + 1;
const AEADS = [256, 384, 512];
/** A client has one source at each of these addresses of the server. */
const ADDRESSES = Array.from({ length: UNTRUSTED + AEADS.length + 1 }, (_, index) => `10.77.9.${index + 1}`);
const [REFUSED, NTS_ADDRESSES] = [ADDRESSES[KEYS.length], ADDRESSES.slice(UNTRUSTED)];
const ANSWERED = ADDRESSES.filter((address) => address !== REFUSED);
/** More than one handshake's cookies, so the replies must have brought new ones. */
const EXCHANGES = 10;

/** Two hosts, and the lines of a server and of a client. Either daemon can run either. */
async function setUp() {
  const network = await createNetwork();
  cleanUp(network.close);
  const [server, client] = [await network.addHost(), await network.addHost()];
  for (const host of [server, client]) cleanUp(host.close);
  await server.ip(...ADDRESSES.map((address) => `address add ${address}/16 dev eth0`));

  const [folder, authorities] = [tempFolder(), tempFolder()];
  const keyLines = [...KEYS, ['MD5', 'MD5', hex(16)]].map(
    ([, type, key], index) => `${index + 1} ${type} ${key} # shared\n`,
  );
  writeFileSync(join(folder, 'ntp.keys'), keyLines.join(''), { mode: 0o600 });
  // The last address is not in it, and is asked with noval.
  const { chainPath, keyPath } = await makeCertificate(NTS_ADDRESSES.slice(0, -1));
  copyFileSync(chainPath, join(authorities, 'server.pem'));
  await outputOf(['openssl', 'rehash', authorities]);

  const options = [
    ...keyLines.map((_, index) => `key ${index + 1}`),
    ...AEADS.map((bits) => `nts aead AES_SIV_CMAC_${bits} ca ${bits === 256 ? chainPath : authorities}`),
    'nts noval',
  ];
  const trusting = (last) => [`keys ${folder}/ntp.keys`, `trustedkey (1 ... ${last})`];
  return {
    server,
    client,
    folder,
    serverLines: [
      ...trusting(KEYS.length),
      `nts enable cert ${chainPath} key ${keyPath}`,
      'tos orphan 3 orphanwait 0',
    ],
    clientLines: [
      ...trusting(UNTRUSTED),
      'tos maxclock 20',
      ...ADDRESSES.map((address, index) => `server ${address} minpoll 0 maxpoll 0 ${options[index]}`),
    ],
  };
}

async function startOurs(lines, host, folder) {
  const [config, socket] = [join(folder, 'ntp.conf'), join(folder, 'control.sock')];
  writeFileSync(
    config,
    [...lines, 'restrict default', 'unrestrict default limited', `nts cookie ${folder}/nts-keys`, ''].join(
      '\n',
    ),
  );
  const flags = ['-x', '-n', '-c', config, '-p', join(folder, 'pid'), '--control-socket', socket];
  const ours = startBackground('timefleetd', host.inside([process.execPath, TIMEFLEETD, ...flags]));
  const status = () => readStatus(socket);
  await ours.waitFor('timefleetd to report status', status);
  return { ...ours, status };
}

function expectNoKeyIn(text) {
  for (const [, , key] of KEYS) expect(text).not.toContain(key.slice(0, 12));
}

test('ntpd takes our time with each trusted key and each AEAD', async () => {
  const { server, client, folder, serverLines, clientLines } = await setUp();
  writeFileSync(join(folder, 'nts-keys'), "ntpd's own");
  const ours = await startOurs(serverLines, server, folder);
  const ntpd = await startNtpsec(clientLines, client);
  const count = (address) =>
    ntpd.samples().filter((sample) => sample.address === address && sample.authenticated).length;
  await ntpd.waitFor('authentic samples', () => ANSWERED.every((address) => count(address) >= 3));

  expect(ntpd.samples().filter(({ address }) => address === REFUSED)).toEqual([]);
  for (const length of [100, 132, 164]) expect(ntpd.log()).toContain(`Got 8 cookies, length ${length}`);
  const status = await ours.status();
  expect(status.server.denied).toBeGreaterThan(0);
  expect([status.server.ntsNaks, status.nts.keyExchange.completed]).toEqual([0, NTS_ADDRESSES.length]);
  expect(readFileSync(join(folder, 'nts-keys'), 'utf8')).toBe("ntpd's own");
  expect(readFileSync(join(folder, 'nts-keys.timefleet'), 'utf8')).toMatch(/^NKS0/);
  expect(ours.log()).toContain('Cookies that ntpd issued are refused');
  expectNoKeyIn(ours.log() + JSON.stringify(status));
});

test("we take ntpd's time with each trusted key and each AEAD", async () => {
  const { server, client, folder, serverLines, clientLines } = await setUp();
  const ntpd = await startNtpsec(serverLines, server);
  await ntpd.waitForLog(/listen4 worked/);
  const ours = await startOurs(clientLines, client, folder);
  const status = await ours.waitFor('authentic replies', async () => {
    const report = await ours.status();
    const proven = report.sources.filter(({ packets }) => packets.valid >= EXCHANGES);
    return report.tracking.synchronised && proven.length >= ANSWERED.length && report;
  });

  expect(status.sources).toMatchObject([
    ...KEYS.map(([algorithm]) => ({ authentication: { algorithm, rejected: 0 } })),
    { address: REFUSED, packets: { valid: 0 } },
    ...[...AEADS, 256].map((bits) => ({
      authentication: { algorithm: `AES-SIV-CMAC-${bits}`, handshakes: 1, naks: 0 },
    })),
  ]);
  expect(ours.log()).toContain(`The certificate of ${ADDRESSES.at(-1)} is not checked`);
  expectNoKeyIn(ours.log() + JSON.stringify(status));
});
