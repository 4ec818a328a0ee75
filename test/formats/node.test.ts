import { describe, expect, test, vi } from 'vitest';
import { loadNodeKey } from '../../agent/admin/link/start.js';
import { DriftFile } from '../../agent/clock/discipline/drift-file.js';
import { loadRtcFile } from '../../agent/clock/rtc/rtc-file.js';
import { configOf } from '../../agent/daemon/revisions/deliveries.js';
import { RevisionStore } from '../../agent/daemon/revisions/revision-store.js';
import { OwnRing } from '../../agent/serve/nts/own-ring.js';
import { RingStore } from '../../agent/serve/nts/ring-store.js';
import { A, createLab, D } from '../../agent/simulation/lab.fixture.js';
import { CERTIFICATE, installCertificate } from '../../agent/simulation/nts.fixture.js';
import { parseCookieFile } from '../../agent/sources/nts/cookie-file.js';
import { RememberingResolver } from '../../agent/sources/remembering-resolver.js';
import { later, stored } from './stored.js';

const KEY_IDS = [0x85d0f0c8, 0x064c1345, 0xce262316, 0xf4a8fd4f];
const REVISION = JSON.parse(stored('node/revision.json')).revision;
const RING = JSON.parse(stored('node/ring.json')).ring;
const hex = (bytes) => Buffer.from(bytes).toString('hex').toUpperCase();

/** A simulated node, soon after the dump file was written, whose disk holds `text` at `path`. */
function nodeWith(path: string, text: string) {
  const lab = createLab({ start: '2027-03-01T00:05:10Z' });
  const host = lab.host({ offset: 0 });
  const { files } = host;
  files.write(path, text);
  const log = { debug() {}, info() {}, warn: vi.fn(), error() {} };
  const isUntouched = () => Buffer.from(files.read(path) ?? []).toString() === text;
  return { lab, host, files, log, platform: host.platform(), isUntouched };
}

describe('a node opens', () => {
  test('revision.json', () => {
    const { files } = nodeWith('/revision.json', stored('node/revision.json'));
    const revision = new RevisionStore(files, '').load();
    expect(revision).toEqual(REVISION);
    expect(configOf(revision).sources).toMatchObject([{ host: '127.0.10.1', port: 12_300, minPoll: -2 }]);
  });

  test('evidence.json', async () => {
    const { lab, host, files } = nodeWith('/state/evidence.json', stored('node/evidence.json', 'v2'));
    const revision = { ...REVISION, config: `server ${D} iburst\n` };
    files.write('/state/revision.json', JSON.stringify({ format: 1, revision }));
    lab.server(D, { offset: 5 });
    const node = await lab.node('', { on: host, stateDirectory: '/state' });
    await lab.run(20);
    expect(node.daemon.status()).toMatchObject({
      evidence: { basis: 'synchronisation', heldBack: [`server ${D}`] },
      shifts: [{ kind: 'first' }, { kind: 'tried', seconds: expect.closeTo(0.07, 3) }],
    });
  });

  test('addresses.json', async () => {
    const { files, log } = nodeWith('/addresses.json', stored('node/addresses.json'));
    const noDns = { lookup: () => Promise.reject(new Error('no DNS')) };
    const resolver = new RememberingResolver(noDns, { files, path: '/addresses.json', log });
    expect(await resolver.lookup('time.example.net')).toEqual(['192.0.2.1', '2001:db8::1']);
  });

  test('ring.json', () => {
    const { platform, files } = nodeWith('/nts/servers/ring.json', stored('node/ring.json'));
    const rings = new RingStore(platform, '').all();
    expect(rings.map(({ delivery }) => delivery)).toEqual([RING]);
    expect(Buffer.from(files.read('/nts/servers/ntskeys')).toString()).toBe(stored('node/ntskeys'));
  });

  test('node-key.json', () => {
    const { files, log } = nodeWith('/node-key.json', stored('node/node-key.json'));
    expect({ format: 1, ...loadNodeKey(files, '', log) }).toEqual(JSON.parse(stored('node/node-key.json')));
  });

  test('a dump file', async () => {
    const { lab, host } = nodeWith(`/dump/${A}.dat`, stored(`node/${A}.dat`));
    const node = await lab.node(`server ${A}\ndumpdir /dump`, { on: host, recalls: true });
    await lab.run(1);
    expect(node.source(A).samples).toBe(8);
  });

  test.each([
    ['drift', 'chrony', 0.25],
    ['ntp.drift', 'ntpd', 3],
  ])('%s', (name, format, errorPpm) => {
    const { files, log } = nodeWith('/drift', stored(`node/${name}`));
    const { rate, rateError } = new DriftFile(files, log).load({ driftFile: { path: '/drift', format } });
    expect([rate * 1e6, rateError * 1e6]).toEqual([expect.closeTo(-12.5, 5), expect.closeTo(errorPpm, 5)]);
  });

  test('an rtcfile', () => {
    const { files, log } = nodeWith('/rtc', stored('node/rtc'));
    const line = { at: 1_800_000_000n * 10n ** 9n, offset: 1.25, rate: expect.closeTo(30e-6, 12) };
    expect(loadRtcFile(files, '/rtc', log)).toEqual(line);
  });

  test.each([
    ['ntskeys', 0, [15, 15, 15, 15]],
    ['ntskeys-nks1', 60, [15, 15, 30, 30]],
  ])('%s', (name, age, aeads) => {
    const text = stored(`node/${name}`);
    const { platform, log } = nodeWith('/nts/ntskeys', text);
    const own = new OwnRing(platform, log);
    own.configure(Infinity, '/nts');
    expect(own.ring).toMatchObject({ age, keys: KEY_IDS.map((id, index) => ({ id, aead: aeads[index] })) });
    expect(own.ring.keys.map(({ secret }) => hex(secret))).toEqual(text.match(/\w{32,}/g));
  });

  test('a cookie file', () => {
    const text = stored('node/127.0.10.31.nts');
    const { keys, cookies, ...session } = parseCookieFile('127.0.10.31', text);
    const ntpServer = { address: '127.0.10.11', port: 12_300 };
    expect(session).toEqual({ aead: 30, ntpServer, madeAt: 1_797_747_400n * 10n ** 9n });
    expect([keys.toClient, keys.toServer, ...cookies].map(hex)).toEqual(text.match(/\w{32,}/g));
  });
});

describe('a node names and leaves alone a later', () => {
  const REFUSAL = /written by a later version/;

  test('revision.json, and its copies', () => {
    const { files, isUntouched } = nodeWith('/revision.json', later(stored('node/revision.json')));
    const store = new RevisionStore(files, '');
    expect(() => store.load()).toThrow(REFUSAL);
    expect(() => store.unpack(REVISION)).toThrow(REFUSAL);
    expect(() => store.save(REVISION)).toThrow(REFUSAL);
    expect([isUntouched(), files.contents.size]).toEqual([true, 1]);
  });

  test('addresses.json', async () => {
    const { files, log, isUntouched } = nodeWith('/addresses.json', later(stored('node/addresses.json')));
    const resolver = new RememberingResolver(
      { lookup: async () => [A] },
      { files, path: '/addresses.json', log },
    );
    expect(await resolver.lookup('other.example.net')).toEqual([A]);
    expect(log.warn).toHaveBeenCalledWith(expect.stringMatching(REFUSAL));
    expect(isUntouched()).toBe(true);
  });

  test('ring.json', () => {
    const { platform, isUntouched } = nodeWith('/nts/servers/ring.json', later(stored('node/ring.json')));
    const store = new RingStore(platform, '');
    expect(() => store.replace([RING], undefined)).toThrow(REFUSAL);
    store.replace([], undefined);
    expect(store.problems()).toEqual([expect.stringMatching(REFUSAL)]);
    expect(isUntouched()).toBe(true);
  });

  test('evidence.json', async () => {
    const text = later(stored('node/evidence.json', 'v2'));
    const { lab, host, isUntouched } = nodeWith('/state/evidence.json', text);
    lab.server(A);
    const node = await lab.node(`server ${A} iburst`, { on: host, stateDirectory: '/state' });
    await lab.run(20);
    expect(node.daemon.status()).toMatchObject({
      tracking: { synchronised: true },
      problems: [expect.stringMatching(REFUSAL)],
    });
    expect(isUntouched()).toBe(true);
  });

  test('node-key.json', () => {
    const text = later(stored('node/node-key.json'));
    const { files, log, isUntouched } = nodeWith('/node-key.json', text);
    expect(text).not.toContain(loadNodeKey(files, '', log).d);
    expect(log.warn).toHaveBeenCalledWith(expect.stringMatching(REFUSAL));
    expect(isUntouched()).toBe(true);
  });

  test('ntskeys', () => {
    const { platform, log, isUntouched } = nodeWith('/nts/ntskeys', later(stored('node/ntskeys')));
    const own = new OwnRing(platform, log);
    own.configure(0, '/nts');
    own.refresh();
    expect(own.problem).toMatch(REFUSAL);
    expect(isUntouched()).toBe(true);
  });

  test('dump file', async () => {
    const { lab, host, isUntouched } = nodeWith(`/dump/${A}.dat`, later(stored(`node/${A}.dat`)));
    lab.server(A);
    const node = await lab.node(`server ${A} iburst\ndumpdir /dump`, { on: host, recalls: true });
    await lab.run(20);
    node.daemon.stop();
    expect(node.messages(REFUSAL)).toHaveLength(2);
    expect(isUntouched()).toBe(true);
  });

  test('cookie file', async () => {
    // The lab's second host is the server.
    const server = '198.18.0.2';
    const { lab, host, isUntouched } = nodeWith(`/nts/${server}.nts`, later(stored('node/127.0.10.31.nts')));
    const serving = lab.host({ offset: 0 });
    installCertificate(serving);
    await lab.node(`local stratum 1\nallow\n${CERTIFICATE}`, { on: serving });
    const node = await lab.node(`server ${server} nts iburst\nntsdumpdir /nts`, { on: host });
    await lab.run(20);
    node.daemon.stop();
    expect(node.messages(REFUSAL)).toEqual([
      expect.stringContaining('read'),
      expect.stringContaining('write'),
    ]);
    expect(isUntouched()).toBe(true);
  });
});
