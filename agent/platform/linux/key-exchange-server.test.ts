import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { getPriority } from 'node:os';
import { expect, test } from 'vitest';
import { freeEndpoint } from '../../../test/tools/addresses.js';
import { makeAuthority, makeCertificate } from '../../../test/tools/certificates.js';
import { connectTls, keyExchange, keyIdOf, readRecords } from '../../../test/tools/nts-probe.js';
import { encodeRecord, encodeRequest, RECORD } from '../../../test/tools/nts-records.js';
import { waitFor } from '../../../test/tools/wait-for.js';
import { instantFromDate } from '../../shared/time.js';
import { COOKIE_KEYS } from '../key-exchange.fixture.js';
import { startServer } from './key-exchange.fixture.js';

const CLOSED_AT_ONCE = { code: expect.stringMatching(/ECONNRESET|EPIPE/) };
const countCookies = (records) => records.filter(({ type }) => type === RECORD.cookie).length;

test.each([4, 6])('over IPv%i it sends its chain and eight cookies, and no ticket', async (family) => {
  const root = await makeAuthority();
  const issuer = await makeAuthority({ issuer: root });
  const certificates = [await makeCertificate(['nts.test'], { issuer, keyType: 'rsa' })];
  const { server, endpoint } = await startServer({ certificates, listen: [await freeEndpoint(family)] });
  const socket = await connectTls(endpoint, { ca: root.chain, name: 'nts.test' });
  const tickets = [];
  socket.on('session', (ticket) => tickets.push(ticket)).write(encodeRequest([15]));
  expect(countCookies(await readRecords(socket))).toBe(8);
  expect(tickets).toEqual([]);
  expect(server.counters()).toMatchObject({ accepted: 1, completed: 1, failed: 0 });
});

test('a request may come byte by byte, and may have 16,384 bytes but no more', async () => {
  const { endpoint, trust } = await startServer();
  const slow = await connectTls(endpoint, trust);
  for (const byte of encodeRequest([15])) await new Promise((sent) => slow.write(Buffer.of(byte), sent));
  expect(countCookies(await readRecords(slow))).toBe(8);

  const cookiesFor = async (length) => {
    const socket = await connectTls(endpoint, trust);
    socket.write(
      Buffer.concat([encodeRecord(0x4000, Buffer.alloc(length - 20), false), encodeRequest([15])]),
    );
    return countCookies(await readRecords(socket));
  };
  expect([await cookiesFor(16_384), await cookiesFor(16_385)]).toEqual([8, 0]);
});

test('SNI prefers an exact name to a wildcard, and the first certificate serves the rest', async () => {
  const certificates = await Promise.all(
    ['a.test', '*.b.test', 'x.b.test'].map((name) => makeCertificate([name])),
  );
  const { endpoint } = await startServer({ certificates });
  const shown = async (name) => {
    const socket = await connectTls(endpoint, { ca: '', name, tls: { rejectUnauthorized: false } });
    const { subjectaltname } = socket.getPeerCertificate();
    socket.destroy();
    return subjectaltname;
  };
  const names = await Promise.all(['X.b.test', 'y.b.test', 'other.test', undefined].map(shown));
  expect(names).toEqual(['DNS:x.b.test', 'DNS:*.b.test', 'DNS:a.test', 'DNS:a.test']);
});

test('a change of certificate, keys and threads leaves a connection in progress alone', async () => {
  const { server, config, endpoint, trust } = await startServer();
  const renewed = await makeCertificate(['nts.test']);
  const waiting = await connectTls(endpoint, trust);
  server.configure({ ...config, certificates: [renewed], threads: 2 });
  server.setCookieKeys({ ...COOKIE_KEYS, currentId: 0xaaaaaaa1 });
  waiting.write(encodeRequest([15]));
  expect(countCookies(await readRecords(waiting))).toBe(8);
  const { cookies } = await keyExchange(endpoint, { ...trust, ca: renewed.chain });
  expect(keyIdOf(cookies[0])).toBe('aaaaaaa1');
});

test('a config that fails says why, and leaves the running one', async () => {
  const { server, config, endpoint, trust } = await startServer();
  const [own] = config.certificates;
  const other = await startServer();
  const encryption = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'secret' };
  const faults: [object, RegExp][] = [
    [{ chain: 'text' }, /certificate 2 is damaged or not in PEM form/],
    [{ chain: own.chain + own.chain.slice(0, 200) }, /certificate 2 is damaged/],
    [{ privateKey: '' }, /certificate 2 has a key that is damaged/],
    [{ privateKey: createPrivateKey(own.privateKey).export(encryption) }, /encrypted/],
    [{ privateKey: other.config.certificates[0].privateKey }, /does not belong to its key/],
  ];
  for (const [changes, message] of faults) {
    expect(() => server.configure({ ...config, certificates: [own, { ...own, ...changes }] })).toThrow(
      message,
    );
  }
  const listen = [{ ...endpoint, address: '0.0.0.0' }, other.endpoint];
  expect(() => server.configure({ ...config, listen, allowed: [] })).toThrow(
    `Could not serve NTS-KE on ${other.endpoint.address}:${other.endpoint.port}: the port is in use`,
  );
  expect((await keyExchange(endpoint, trust)).cookies).toHaveLength(8);
});

test('it moves between one address and all, and closing frees the port', async () => {
  const { server, config, endpoint, trust } = await startServer();
  const elsewhere = { ...endpoint, address: '127.0.0.1' };
  server.configure({ ...config, listen: [{ ...endpoint, address: '0.0.0.0' }] });
  expect((await keyExchange(elsewhere, trust)).cookies).toHaveLength(8);
  server.configure(config);
  await expect(keyExchange(elsewhere, trust)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  expect((await keyExchange(endpoint, trust)).cookies).toHaveLength(8);
  server.close();
  await expect(keyExchange(endpoint, trust)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  await startServer({ listen: [endpoint] });
});

test('access, the rate limit and missing or stale keys close the connection before TLS', async () => {
  const { server, config, endpoint, trust } = await startServer({ allowed: [] });
  await expect(connectTls(endpoint, trust)).rejects.toMatchObject(CLOSED_AT_ONCE);
  const rateLimit = { interval: 12, burst: 1, leak: 4, kod: 0 };
  server.configure({ ...config, allowed: [{ family: 4, first: 0n, last: 2n ** 32n - 1n }], rateLimit });
  for (const keys of [undefined, { ...COOKIE_KEYS, notAfter: instantFromDate(new Date()) }]) {
    server.setCookieKeys(keys);
    await expect(connectTls(endpoint, trust)).rejects.toMatchObject(CLOSED_AT_ONCE);
  }
  expect(server.counters()).toMatchObject({ accepted: 0, denied: 3 });

  server.setCookieKeys(COOKIE_KEYS);
  await keyExchange(endpoint, trust);
  await Promise.allSettled(Array.from({ length: 20 }, () => keyExchange(endpoint, trust)));
  expect(server.counters().rateLimited).toBeGreaterThan(10);
});

test('connections beyond the limit are closed, until one ends', async () => {
  const { server, endpoint, trust } = await startServer({ maxConnections: 1, threads: 2 });
  const idle = [0, 1].map(() => connect(endpoint.port, endpoint.address).resume());
  await waitFor('two connections', () => server.counters().accepted === 2, { intervalMs: 2 });
  await expect(connectTls(endpoint, trust)).rejects.toMatchObject(CLOSED_AT_ONCE);
  expect(server.counters().overloaded).toBe(1);
  await Promise.all(idle.map((socket) => once(socket.end(), 'close')));
  await waitFor('room', () => keyExchange(endpoint, trust));
});

test('its threads yield to the others, and end with it', async () => {
  const niceness = () =>
    readdirSync('/proc/self/task')
      .map((id) => readFileSync(`/proc/self/task/${id}/stat`, 'utf8').split(' '))
      .filter((fields) => fields[1] === '(nts-ke-server)')
      .map((fields) => Number(fields[18]));
  const { server, endpoint, trust } = await startServer();
  await keyExchange(endpoint, trust);
  expect(niceness()).toEqual([Math.min(getPriority() + 5, 19)]);
  server.close();
  await waitFor('the thread to go', () => niceness().length === 0);
});
