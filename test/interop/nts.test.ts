import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readStatus } from '../../agent/admin/control/client.js';
import { freeEndpoint, uniqueAddress } from '../tools/addresses.js';
import { startBackground } from '../tools/background.js';
import { makeCertificate } from '../tools/certificates.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { chronyc, chronyTracking, startChronyd } from '../tools/chrony.js';
import { cleanUp } from '../tools/clean-up.js';
import { NO_COMMANDS, startDaemon } from '../tools/daemon.js';
import { createNamespace } from '../tools/namespace.js';
import { startNtpsec } from '../tools/ntpsec.js';
import { keyExchange, keyIdOf, request } from '../tools/nts-probe.js';
import { planNtsSite, ringKey, showCertificate, trustOnly, writeRing } from '../tools/nts-site.js';
import { tempFolder } from '../tools/temp-folder.js';

/** More than one handshake's cookies, so the replies must have brought new ones. */
const EXCHANGES = 12;
const ONE_CLEAN_SESSION = { mode: 'nts', handshakes: 1, naks: 0, rejected: 0 };

async function expectOursToFollow(site, address, algorithm) {
  const client = await startDaemon(site.clientLines);
  const { tracking, sources } = await client.waitForStatus(
    'time over NTS',
    (status) => status.tracking.synchronised && status.sources[0].packets.valid >= EXCHANGES,
  );
  expect(tracking).toMatchObject({ source: address, stratum: 4, offset: expect.closeTo(0, 2) });
  expect(sources[0].authentication).toMatchObject({ ...ONE_CLEAN_SESSION, algorithm });
}

async function expectChronydToFollow(site, address) {
  const client = await startChronyd(site.clientLines);
  await client.waitFor('time over NTS', async () => {
    const [ntpData] = await chronyc(client, 'ntpdata');
    const [valid] = ntpData.slice(32);
    return Number(valid) >= EXCHANGES && (await chronyTracking(client)).synchronised;
  });
  expect(await chronyTracking(client)).toMatchObject({
    source: address,
    stratum: 4,
    offset: expect.closeTo(0, 2),
  });
  const [[, mode, handshakes, aead, , , , naks]] = await chronyc(client, 'authdata');
  expect({ mode, handshakes, aead, naks }).toEqual({ mode: 'NTS', handshakes: '1', aead: '15', naks: '0' });
}

describe.each([4, 6])('with chronyd over IPv%i', (family) => {
  test('it takes our time', async () => {
    const site = await planNtsSite({ ntp: await freeEndpoint(family) });
    const ours = await startDaemon(site.serverLines);
    await expectChronydToFollow(site, site.ntp.address);
    const { server, nts } = await ours.status();
    expect(server.ntsReplies).toBeGreaterThanOrEqual(EXCHANGES);
    expect(nts.keyExchange).toMatchObject({ accepted: 1, completed: 1 });
  });

  test('we take its time', async () => {
    const site = await planNtsSite({ ntp: await freeEndpoint(family) });
    await startChronyd(site.serverLines);
    await expectOursToFollow(site, site.ntp.address, 'AES-SIV-CMAC-256');
  });
});

test.each([
  { roles: 'our KE server and a chronyd NTP server', startKe: startDaemon, startNtp: startChronyd },
  { roles: 'a chronyd KE server and our NTP server', startKe: startChronyd, startNtp: startDaemon },
])('$roles share one ring', async ({ startKe, startNtp }) => {
  const folder = tempFolder();
  writeRing(folder, [0, 1, 2, 3].map(ringKey));
  // Debian's chronyd has no AEAD 30, and would drop such cookies in silence.
  const ring = [`ntsdumpdir ${folder}`, 'ntsrotate 0', ...(startKe === startDaemon ? ['ntsaeads 15'] : [])];
  const ke = await planNtsSite();
  const ntp = await planNtsSite({ ntp: { address: uniqueAddress(), port: ke.ntp.port } });
  await startKe([...ke.serverLines, ...ring, `ntsntpserver ${ntp.ntp.address}`]);
  // Only chronyd needs a certificate in order to answer.
  const ntpLines = ntp.serverLines.filter((line) => startNtp === startChronyd || !line.startsWith('nts'));
  await startNtp([...ntpLines, ...ring.slice(0, 2)]);

  const session = await keyExchange(ke.keyExchange, ke.trust);
  expect(session.ntp).toEqual(ntp.ntp);
  expect((await request(session)).cookies.map(keyIdOf)).toEqual(['1234ab02']);
  await Promise.all([
    expectChronydToFollow(ke, ntp.ntp.address),
    expectOursToFollow(ke, ntp.ntp.address, 'AES-SIV-CMAC-256'),
  ]);
});

test('our own client and server agree on AES-128-GCM-SIV', async () => {
  const site = await planNtsSite();
  await startDaemon(site.serverLines);
  await expectOursToFollow(site, site.ntp.address, 'AES-128-GCM-SIV');
});

test("AES-128-GCM-SIV keys follow the RFC with record 1024, and chrony's quirk without it", async () => {
  const site = await planNtsSite();
  await startDaemon(site.serverLines);
  const outcome = async (compliant, contextId) => {
    const session = await keyExchange(site.keyExchange, {
      ...site.trust,
      aeads: [30, 15],
      compliant,
      contextId,
    });
    expect(session.aead).toBe(30);
    return (await request(session, { placeholders: 2 })).kind;
  };
  expect([await outcome(true, 30), await outcome(true, 15)]).toEqual(['reply', 'nak']);
  expect([await outcome(false, 15), await outcome(false, 30)]).toEqual(['reply', 'nak']);
});

describe('with ntpsec', () => {
  async function setUp() {
    const namespace = await createNamespace();
    cleanUp(namespace.close);
    const certificate = await makeCertificate(['127.0.0.1']);
    const startOurs = (lines) => {
      const folder = tempFolder();
      const [config, socket] = [join(folder, 'chrony.conf'), join(folder, 'control.sock')];
      writeFileSync(config, [...lines, `pidfile ${folder}/pid`, ...NO_COMMANDS, ''].join('\n'));
      const command = [process.execPath, TIMEFLEETD, '-x', '-d', '-f', config, '--control-socket', socket];
      return {
        ...startBackground('timefleetd', namespace.inside(command)),
        status: () => readStatus(socket),
      };
    };
    return { namespace, certificate, startOurs };
  }

  test('it takes our time', async () => {
    const { namespace, certificate, startOurs } = await setUp();
    // ntpd holds port 123, so it has to follow the port that the key exchange names.
    const ours = startOurs([
      'local stratum 3',
      'port 1123',
      'allow 127.0.0.0/8',
      ...showCertificate(certificate),
    ]);
    await ours.waitFor('ours to listen', ours.status);
    const source = `server 127.0.0.1 nts ca ${certificate.chainPath} minpoll 0 maxpoll 0`;
    const ntpd = await startNtpsec([source], namespace);
    await ntpd.waitFor('three samples', () => ntpd.samples().length >= 3);
    expect(ntpd.samples().at(-1)).toEqual({
      address: '127.0.0.1',
      offset: expect.closeTo(0, 1),
      authenticated: true,
    });
    const { server, nts } = await ours.status();
    expect(server).toMatchObject({ ntsReplies: server.received, ntsNaks: 0 });
    expect(nts.keyExchange.completed).toBe(1);
  });

  test('we take its time', async () => {
    const { namespace, certificate, startOurs } = await setUp();
    const serving = [
      `nts enable cert ${certificate.chainPath} key ${certificate.keyPath}`,
      'tos orphan 3 orphanwait 0',
    ];
    const ntpd = await startNtpsec(serving, namespace);
    await ntpd.waitForLog(/listen4 worked/);
    const ours = startOurs(['server 127.0.0.1 nts minpoll -4 maxpoll -4', ...trustOnly(certificate)]);
    const { tracking, sources } = await ours.waitFor('time over NTS', async () => {
      const status = await ours.status();
      return status.tracking.synchronised && status.sources[0].packets.valid >= EXCHANGES && status;
    });
    expect(tracking).toMatchObject({ stratum: 4, offset: expect.closeTo(0, 2) });
    expect(sources[0].authentication).toMatchObject({ ...ONE_CLEAN_SESSION, algorithm: 'AES-SIV-CMAC-256' });
  });
});
