import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freeEndpoint, freePort } from '../../../test/tools/addresses.js';
import { daysFromNow, makeAuthority, makeCertificate } from '../../../test/tools/certificates.js';
import { cleanUp } from '../../../test/tools/clean-up.js';
import { keyExchange, keyIdOf, request } from '../../../test/tools/nts-probe.js';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { waitFor } from '../../../test/tools/wait-for.js';
import { createLinuxPlatform } from '../../platform/linux/index.js';
import { configFrom } from '../../shared/config/load.js';
import { NtpService } from '../service.js';
import { delivery } from './server.fixture.js';

async function setUp(options = {}) {
  const [ntp, port, state] = [await freeEndpoint(), await freePort(), tempFolder()];
  const issuer = await makeAuthority();
  const certificate = await makeCertificate(['a.test', '192.0.2.1'], { issuer, ...options });
  const service = new NtpService(createLinuxPlatform(), { info() {}, warn() {} }, 4, state);
  cleanUp(() => service.close());
  const usual = `allow 127/8\nbindaddress ${ntp.address}\nport ${ntp.port}\nntsport ${port}
    ntsservercert ${certificate.chainPath}\nntsserverkey ${certificate.keyPath}\n`;
  return {
    ntp,
    state,
    service,
    issuer,
    certificate,
    configure: (more = '', files?) => service.configure(configFrom(usual + more), files),
    connect: (name = 'a.test') => keyExchange({ ...ntp, port }, { ca: issuer.chain, name }),
  };
}

test('hands out cookies that the threads take, through rotations under traffic', async () => {
  const { service, configure, connect, state } = await setUp();
  await configure(`ntsrotate 0\nntsdumpdir ${join(state, 'nts/core')}`);
  service.deliverRings([delivery(0)]);
  const session = await connect();
  for (let generation = 1; generation <= 8; generation++) {
    const inFlight = Array.from({ length: 7 }, () => request(session, { timeoutMs: 20_000 }));
    await new Promise(setImmediate);
    service.deliverRings([delivery(generation)]);
    for (const outcome of await Promise.all(inFlight)) expect(outcome.kind).toBe('reply');
    const { cookies } = await request(session, { timeoutMs: 20_000 });
    expect(keyIdOf(cookies[0])).toBe(service.ntsStatus().currentKeyId.toLowerCase());
  }
  expect(service.status()).toMatchObject({ ntsReplies: 64, ntsNaks: 0 });
  expect(service.ntsStatus()).toMatchObject({
    keyExchange: { completed: 1 },
    certificates: [{ names: ['a.test', '192.0.2.1'] }],
  });
});

test('renews a certificate only once both its files are there', async () => {
  const { service, configure, connect, certificate, issuer } = await setUp();
  const renewed = await makeCertificate(['b.test'], { issuer });
  await configure();
  copyFileSync(renewed.chainPath, certificate.chainPath);
  expect(await waitFor('a problem', () => service.problems()[0])).toBe(
    `The earlier certificate stays in use: ${certificate.keyPath}: it is not the key of the certificate in ${certificate.chainPath}`,
  );
  const session = await connect();
  copyFileSync(renewed.keyPath, certificate.keyPath);
  await waitFor('the renewal', () => service.problems().length === 0);
  await connect('b.test');
  expect((await request(session)).kind).toBe('reply');
});

test('a config that fails in any part changes no part', async () => {
  const { service, configure, connect, certificate, ntp } = await setUp();
  const other = await setUp();
  await Promise.all([configure(), other.configure()]);
  const before = [service.ntsStatus(), service.status()];
  const [moved, taken] = [
    `ntsport ${await freePort()}`,
    other.service.ntsStatus().keyExchange.listening[0].split(':'),
  ];
  await expect(
    configure(`${moved}\nbindaddress ${other.ntp.address}\nport ${other.ntp.port}`),
  ).rejects.toThrow('Could not serve NTP');
  await expect(configure(`bindaddress ${taken[0]}\nntsport ${taken[1]}`)).rejects.toThrow(
    'Could not serve NTS-KE',
  );
  await expect(configure(moved, { read: () => undefined })).rejects.toThrow(
    `${certificate.chainPath}: there is no such file`,
  );
  writeFileSync(certificate.keyPath, certificate.privateKey.slice(0, 100));
  await expect(configure(moved)).rejects.toThrow(`${certificate.keyPath}: it holds no private key`);
  writeFileSync(certificate.chainPath, certificate.chain + certificate.chain.slice(0, 200));
  await expect(configure(moved)).rejects.toThrow(
    `${certificate.chainPath}: it is not a whole certificate chain`,
  );
  expect([service.ntsStatus(), service.status()]).toEqual(before);
  expect((await connect()).ntp).toEqual(ntp);
});

test('serves NTS-KE alone under port 0', async () => {
  const { service, configure, connect } = await setUp();
  await configure('port 0\nntsntpserver ntp.test');
  expect([(await connect()).ntp, service.status()]).toEqual([{ address: 'ntp.test', port: 123 }, null]);
});

test.each([
  [-30, -1, 'expired at'],
  [-30, 2, 'expires soon'],
  [1, 30, 'is not valid before'],
  [-1, 2, undefined],
])('a certificate for days %d to %d: %s', async (from, to, problem) => {
  const { service, configure } = await setUp({ notBefore: daysFromNow(from), notAfter: daysFromNow(to) });
  await configure();
  expect(service.problems()).toEqual(problem ? [expect.stringContaining(problem)] : []);
});
