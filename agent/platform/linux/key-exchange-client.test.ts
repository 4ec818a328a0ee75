import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freeEndpoint } from '../../../test/tools/addresses.js';
import { daysFromNow, makeAuthority, makeCertificate } from '../../../test/tools/certificates.js';
import { CHECKOUT } from '../../../test/tools/checkout.js';
import { encodeRecord, encodeRequest, RECORD } from '../../../test/tools/nts-records.js';
import { outputOf, run } from '../../../test/tools/run.js';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { startTlsServer } from '../../../test/tools/tls-server.js';
import { waitFor } from '../../../test/tools/wait-for.js';
import { instantFromDate } from '../../shared/time.js';
import { exchangeKeys } from './key-exchange-client.js';
import { findSystemTrust } from './system-trust.js';

const END = encodeRecord(RECORD.end);
const answerEnd = (socket) => socket.end(END);
const trusting = (certificate) => ({ trust: { system: false, pem: [certificate.chain] } });
const iso = (date) => date.toISOString().replace('.000', '');

function exchange(server, changes, signal = new AbortController().signal) {
  const request = { server, serverName: 'nts.test', records: encodeRequest([15]), exports: [], timeout: 20 };
  return exchangeKeys({ ...request, validAt: instantFromDate(new Date()), ...changes }, signal);
}

/** `ok`, or the failure's code and message. */
function outcome(...args) {
  return exchange(...args).then(
    () => 'ok',
    (error) => `${error.code}: ${error.message}`,
  );
}

test('it sends the name and the request, and returns the response and the exported keys', async () => {
  const certificate = await makeCertificate(['nts.test']);
  const exports = [32, 16].map((length) => ({ context: Buffer.of(0, 0, 0, 15, length), length }));
  const response = Buffer.concat([encodeRecord(RECORD.cookie, Buffer.alloc(16_376, 0x80), false), END]);
  let seen;
  const server = await startTlsServer(certificate, {}, (socket, data) => {
    const keys = exports.map(({ context, length }) =>
      socket.exportKeyingMaterial(length, 'EXPORTER-network-time-security', context),
    );
    seen = { name: socket.servername, data, keys };
    socket.write(Buffer.concat([response, Buffer.from('after the end')]));
  });
  const { records, exported } = await exchange(server, {
    ...trusting(certificate),
    exports,
    serverName: 'nts.test.',
  });
  expect(Buffer.from(records).equals(response)).toBe(true);
  expect(seen).toEqual({
    name: 'nts.test',
    data: encodeRequest([15]),
    keys: exported.map((key) => Buffer.from(key)),
  });
});

test('the name or the address must be in the certificate', async () => {
  const certificate = await makeCertificate(['*.nts.test', '192.0.2.1', 'fe80::1']);
  const server = await startTlsServer(certificate, {}, answerEnd);
  const as = (serverName) => outcome(server, { ...trusting(certificate), serverName });
  for (const name of ['a.nts.test', '192.0.2.1', 'fe80::1%lo']) expect(await as(name)).toBe('ok');
  for (const name of ['nts.test', 'a.b.nts.test', '192.0.2.2']) {
    expect(await as(name)).toBe(`CERT_NAME: the server's certificate is not for ${name}`);
  }
  for (const name of ['', '.', '.nts.test']) expect(await as(name)).toMatch(/^CERT_NAME/);
});

test('trust may be the root, an intermediate or the certificate itself, and nothing else', async () => {
  const root = await makeAuthority();
  const issuer = await makeAuthority({ issuer: root });
  const leaf = await makeCertificate(['nts.test'], { issuer });
  const server = await startTlsServer(leaf, {}, answerEnd);
  const damaged = '-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n';
  for (const chain of [
    root.chain,
    issuer.chain,
    leaf.chain.replace(issuer.chain, ''),
    damaged + root.chain,
  ]) {
    expect(await outcome(server, trusting({ chain }))).toBe('ok');
  }
  for (const chain of [(await makeAuthority()).chain, (await makeCertificate(['nts.test'])).chain, '']) {
    expect(await outcome(server, trusting({ chain }))).toMatch(/^CERT_UNTRUSTED: .* not trusted \(unable to/);
  }
});

test('dates are judged at the time given, and waiving them waives nothing else', async () => {
  const [before, notBefore, notAfter, after] = [-4, -3, -2, -1].map(daysFromNow);
  const issuer = await makeAuthority();
  const server = await startTlsServer(
    await makeCertificate(['nts.test'], { issuer, notBefore, notAfter }),
    {},
    answerEnd,
  );
  const at = (date, changes) =>
    outcome(server, { ...trusting(issuer), validAt: date && instantFromDate(date), ...changes });
  expect(await at(daysFromNow(-2.5))).toBe('ok');
  expect(await at(after)).toBe(
    `CERT_EXPIRED: the server's certificate expired at ${iso(notAfter)}, and the time here is ${iso(after)}`,
  );
  expect(await at(before)).toContain(
    `CERT_NOT_YET_VALID: the server's certificate is not valid until ${iso(notBefore)}`,
  );
  expect(await at(new Date(0))).toMatch(/^CERT_NOT_YET_VALID: .* CA .* here is 1970-01-01T00:00:00Z/);
  expect(await at(undefined)).toBe('ok');
  expect(await at(undefined, { serverName: 'other.test' })).toMatch(/^CERT_NAME/);
  expect(await at(undefined, trusting({ chain: '' }))).toMatch(/^CERT_UNTRUSTED/);
});

test.each(['SSL_CERT_FILE', 'SSL_CERT_DIR'])('system trust follows %s', async (variable) => {
  const issuer = await makeAuthority();
  const server = await startTlsServer(await makeCertificate(['nts.test'], { issuer }), {}, answerEnd);
  const withSystem = (system) => outcome(server, { trust: { system, pem: [] } });
  expect(await withSystem(true)).toMatch(/^CERT_UNTRUSTED/);
  const folder = tempFolder();
  copyFileSync(issuer.chainPath, join(folder, 'ca.pem'));
  await outputOf(['openssl', 'rehash', folder]);
  vi.stubEnv(variable, variable === 'SSL_CERT_DIR' ? `/missing:${folder}` : issuer.chainPath);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await withSystem(true)).toBe('ok');
  expect(await withSystem(false)).toMatch(/^CERT_UNTRUSTED/);
});

test("a distribution's bundle is passed over only for a directory that holds its whole store", () => {
  const folder = tempFolder();
  const bundlePath = join(folder, 'bundle.crt');
  const places = { directories: ['/missing', folder], bundles: ['/missing', bundlePath] };
  const link = (hash) => writeFileSync(join(folder, `${hash.toString(16).padStart(8, '0')}.0`), '');
  writeFileSync(bundlePath, '');
  expect(findSystemTrust({}, places)).toEqual({ bundlePath, hashedDirectories: '' });
  link(0);
  expect(findSystemTrust({}, places)).toEqual({ bundlePath, hashedDirectories: folder });
  for (let hash = 1; hash < 100; hash++) link(hash);
  expect(findSystemTrust({}, places)).toEqual({ bundlePath: '', hashedDirectories: folder });
});

test.each([
  ['has only TLS 1.2', { maxVersion: 'TLSv1.2' }, answerEnd, /^TLS_VERSION: .* TLS 1\.3/],
  ['has no ALPN', { ALPNProtocols: undefined }, answerEnd, /^TLS_ALPN: .*ntske\/1/],
  ['has another ALPN', { ALPNProtocols: ['h2'] }, answerEnd, /^TLS_ALPN/],
  ['wants a client certificate', { requestCert: true }, answerEnd, /^TLS: .*certificate required/],
  ['closes early', {}, (socket) => socket.end(END.subarray(0, 3)), /^TRUNCATED: .* before the end/],
  ['drops the connection', {}, (socket) => socket.destroy(), /^TRUNCATED/],
  ['says too much', {}, (socket) => socket.write(Buffer.alloc(20_000, 1)), /^TOO_LONG/],
])('a server that %s', async (_, options, onRequest, expected) => {
  const certificate = await makeCertificate(['nts.test']);
  const server = await startTlsServer(certificate, options, onRequest);
  expect(await outcome(server, trusting(certificate))).toMatch(expected);
});

test('a closed port, silence and an abort each end it', async () => {
  const certificate = await makeCertificate(['nts.test']);
  expect(await outcome(await freeEndpoint(), trusting(certificate))).toMatch(/^ECONNREFUSED/);
  let held;
  const server = await startTlsServer(certificate, {}, (socket) => (held = socket));
  const controller = new AbortController();
  const aborted = outcome(server, { ...trusting(certificate), timeout: 1000 }, controller.signal);
  await waitFor('the request', () => held);
  controller.abort();
  expect(await aborted).toMatch(/^ECANCELED/);
  await waitFor('the connection to close', () => held.closed);
  expect(await outcome(server, trusting(certificate), controller.signal)).toMatch(/^ECANCELED/);
  expect(await outcome(server, { ...trusting(certificate), timeout: 0.1 })).toMatch(/^ETIMEDOUT/);
});

test.each(['', 'process.exit(0)'])(
  'exchanges in progress neither hold nor crash an exit: %j',
  async (ending) => {
    const certificate = await makeCertificate(['nts.test']);
    const server = await startTlsServer(certificate);
    const request = { server, serverName: 'nts.test', exports: [], timeout: 1000, ...trusting(certificate) };
    const script = `const { exchangeKeys } = await import('${CHECKOUT}/dist/agent/platform/linux/key-exchange-client.js');
    for (let count = 0; count < 30; count++) {
      void exchangeKeys({ ...${JSON.stringify(request)}, records: Buffer.alloc(4) }, new AbortController().signal);
    }
    ${ending}`;
    expect(await run([process.execPath, '--input-type=module', '-e', script])).toMatchObject({
      code: 0,
      stderr: '',
    });
  },
);
