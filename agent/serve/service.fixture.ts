import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { freeEndpoint, uniqueAddress } from '../../test/tools/addresses.js';
import { cleanUp } from '../../test/tools/clean-up.js';
import { waitFor } from '../../test/tools/wait-for.js';
import { createLinuxPlatform } from '../platform/linux/index.js';
import { snapshot } from '../platform/serving.fixture.js';
import { configFrom } from '../shared/config/load.js';
import { NtpService } from './service.js';

const ignore = () => undefined;
export const soon = (what, probe) => waitFor(what, probe, { intervalMs: 2, timeoutMs: 20_000 });

/** A synchronised server on real sockets, at an address of its own. */
export async function realService(...lines: string[]) {
  const platform = createLinuxPlatform();
  const service = new NtpService(platform, { debug: ignore, info: ignore, warn: ignore, error: ignore }, 4);
  cleanUp(() => service.close());
  const endpoint = await freeEndpoint();
  const configure = (...others: string[]) =>
    service.configure(
      configFrom([`bindaddress ${endpoint.address}`, `port ${endpoint.port}`, ...others].join('\n')),
    );
  await configure(...lines);
  service.publish(snapshot({ monotonicOffset: platform.clock.monotonicOffset() }));
  return { service, endpoint, configure, clock: platform.clock };
}

/** A socket that keeps the bytes that it hears. */
export async function openRemote() {
  const socket = createSocket('udp4');
  cleanUp(() => socket.close());
  const heard = [];
  socket.on('message', (data, { address, port }) => heard.push({ data, from: { address, port } }));
  await once(socket.bind({ address: uniqueAddress() }), 'listening');
  const { address, port } = socket.address();
  const send = (to, data) => new Promise((resolve) => socket.send(data, to.port, to.address, resolve));
  return { endpoint: { address, port }, heard, send };
}
