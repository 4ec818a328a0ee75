import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { type Endpoint, freeEndpoint, freePort, uniqueAddress } from '../../test/tools/addresses.js';
import { cleanUp } from '../../test/tools/clean-up.js';
import { outputOf, withoutClockRights } from '../../test/tools/run.js';
import { tempFolder } from '../../test/tools/temp-folder.js';
import { waitFor } from '../../test/tools/wait-for.js';
import { createLinuxPlatform } from '../platform/linux/index.js';
import { script } from '../platform/linux/script.fixture.js';
import type { Resolver } from '../platform/platform.js';
import { openClient, request, snapshot } from '../platform/serving.fixture.js';
import { configFrom } from '../shared/config/load.js';
import type { Family } from '../shared/endpoint.js';
import { NtpService } from './service.js';

const on = ({ address, port }: Endpoint) => `bindaddress ${address}\nport ${port}`;

function setUp({ family, lookup }: { family?: Family; lookup?: Resolver['lookup'] } = {}) {
  const platform = createLinuxPlatform();
  if (lookup) platform.resolver = { lookup };
  const createEngine = vi.spyOn(platform.network, 'createServingEngine');
  const logged: string[] = [];
  const record = (message: string) => void logged.push(message);
  const service = new NtpService(
    platform,
    { debug: record, info: record, warn: record, error: record },
    family,
  );
  cleanUp(() => service.close());
  return {
    service,
    logged,
    createEngine,
    configure: (...lines: string[]) => service.configure(configFrom(lines.join('\n'))),
    publish: () => service.publish(snapshot({ monotonicOffset: platform.clock.monotonicOffset() })),
  };
}

test.each(['', 'allow\nport 0', 'allow 10/8\ndeny all', 'deny 10/8'])(
  'opens nothing for %j',
  async (text) => {
    const { service, configure, publish, createEngine } = setUp();
    await configure(text);
    publish();
    expect(service.status()).toBeNull();
    expect(createEngine).not.toHaveBeenCalled();
  },
);

test('is unsynchronised until the first snapshot, which may come before the port opens', async () => {
  const client = await openClient();
  const [first, second] = [await freeEndpoint(), await freeEndpoint()];
  const late = setUp();
  await late.configure(on(first), 'allow 127/8');
  expect(await client.ask(first)).toMatchObject({ leap: 3, stratum: 0 });
  late.publish();
  expect((await client.ask(first)).stratum).toBe(2);

  const early = setUp();
  early.publish();
  await early.configure(on(second), 'allow 127/8');
  expect((await client.ask(second)).stratum).toBe(2);
});

test.each([
  [undefined, 'allow', ['127.0.0.1', '[::1]']],
  [undefined, 'allow ::1', ['[::1]']],
  [4 as const, 'allow', ['127.0.0.1']],
  [4 as const, 'allow localhost', ['127.0.0.1']],
  [6 as const, 'allow', ['[::1]']],
])('with family %s, "%s" listens on %j', async (family, rule, hosts) => {
  const { service, configure } = setUp({ family });
  const port = await freePort();
  await configure('bindaddress 127.0.0.1', 'bindaddress ::1', `port ${port}`, rule);
  expect(service.status()?.listening).toEqual(hosts.map((host) => `${host}:${port}`));
});

test('changes access, limit and port live', async () => {
  const [first, second, address] = [await freeEndpoint(), await freeEndpoint(), uniqueAddress()];
  const { service, configure } = setUp({ lookup: () => Promise.resolve([address, '127.0.0.1']) });
  const [named, other] = [await openClient(address), await openClient()];
  await configure(on(first), 'allow 127/8', 'deny client.test');
  await named.send(first);
  await other.ask(first);
  await waitFor('the denial', () => service.status()?.denied === 1);

  await configure(on(second), 'allow 127/8', 'ratelimit interval 10');
  expect((await named.ask(second)).poll).toBe(10);
  await setUp().configure(on(first), 'allow 127/8');
  await configure();
  expect(service.status()).toBeNull();
});

test('loses no reply to reloads', async () => {
  const endpoint = await freeEndpoint();
  const { configure, publish } = setUp();
  const client = await openClient();
  await configure(on(endpoint), 'allow 127/8');
  for (let round = 0; round < 100; round++) {
    await Promise.all([client.send(endpoint), configure(on(endpoint), 'allow 127/8', `deny 10.${round}`)]);
    publish();
  }
  await expect.poll(() => client.replies.length, { timeout: 10_000 }).toBe(100);
});

test('a config that fails leaves the running one untouched', async () => {
  const [endpoint, taken] = [await freeEndpoint(), await freeEndpoint(6)];
  await setUp().configure(on(taken), 'allow ::1');
  const { service, configure } = setUp({ lookup: () => Promise.reject(new Error('no such name')) });
  await configure(on(endpoint), 'allow 127/8');
  const before = service.status();

  await expect(configure('allow 10/8', 'deny gone.test')).rejects.toThrow(/:2: could not resolve gone.test/);
  const moved = [`bindaddress ${endpoint.address}`, on(taken), 'allow 10/8'];
  await expect(configure(...moved, 'allow ::1')).rejects.toThrow(`[::1]:${taken.port}: the port is in use`);
  expect(service.status()).toEqual(before);
  await (await openClient()).ask(endpoint);
  // The IPv4 half of the failed config was released.
  await setUp().configure(...moved);
});

test('a slow lookup overtakes neither a later config nor close', async () => {
  const endpoint = await freeEndpoint();
  const lookup = () => new Promise<string[]>((resolve) => setTimeout(resolve, 20, ['127.0.0.1']));
  const { service, configure } = setUp({ lookup });
  await Promise.all([configure(on(endpoint), 'allow slow.test'), configure()]);
  expect(service.status()).toBeNull();
  const pending = configure(on(endpoint), 'allow slow.test');
  service.close();
  await pending;
  expect(service.status()).toBeNull();
});

test('counts a flood of bad packets and logs none', async () => {
  const endpoint = await freeEndpoint();
  const { service, configure, logged } = setUp();
  await configure(on(endpoint), 'allow 127/8');
  const client = await openClient();
  const bad = [Buffer.alloc(0), Buffer.alloc(47, 0x23), request({ mode: 7 }), Buffer.alloc(3000, 0x23)];
  for (let round = 0; round < 100; round++) {
    for (let count = 0; count < 20; count++) await client.send(endpoint, bad[count % 4]);
    await client.ask(endpoint);
  }
  expect(service.status()).toMatchObject({ received: 2100, malformed: 2000, answered: 100 });
  expect(logged).toEqual([`Serving NTP on ${endpoint.address}:${endpoint.port}`]);
});

test('carries on with IPv4 and one calm line when the kernel has no IPv6', async () => {
  // What socket() does after booting with ipv6.disable=1.
  const library = join(tempFolder(), 'no-ipv6.so');
  const input = `#include <errno.h>
    #include <sys/syscall.h>
    #include <unistd.h>
    extern "C" int socket(int family, int type, int protocol) {
      return family == 10 ? (errno = EAFNOSUPPORT, -1) : syscall(SYS_socket, family, type, protocol);
    }`;
  await outputOf(['c++', '-shared', '-fPIC', '-x', 'c++', '-', '-o', library], { input });
  const endpoint = await freeEndpoint();
  const body = `
    const service = new (await load('agent/serve/service.js')).NtpService(platform, { info: console.log });
    const config = (await load('agent/shared/config/load.js')).configFrom(${JSON.stringify(`${on(endpoint)}\nallow`)});
    await service.configure(config);
    await service.configure(config);
    service.close();`;
  expect(await outputOf(withoutClockRights(script(body)), { env: { LD_PRELOAD: library } })).toBe(
    `IPv6 is not available on this system, so NTP is not served over it\nServing NTP on ${endpoint.address}:${endpoint.port}\n`,
  );
});
