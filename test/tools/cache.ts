import { createServer, type Server } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { cached, sha256 } from '../../controller/targets/ssh/bundle/cache.js';

/**
 * The product's `cached`, for builds so long that other runs had better wait than race. What is built must not
 * embed the folder's path.
 */
export const cachedFolder: typeof cached = async (name, key, build) => {
  const lock = await takeLock(sha256(JSON.stringify([name, key])));
  try {
    return await cached(name, key, build);
  } finally {
    lock.close();
  }
};

/** An abstract socket serves as the lock, since the kernel frees it when its process dies. */
async function takeLock(name: string): Promise<Server> {
  for (;;) {
    const server = createServer();
    const error = await new Promise<(Error & { code?: string }) | undefined>((resolve) => {
      server.once('error', resolve).listen(`\0timefleet-cache-${name}`, () => resolve(undefined));
    });
    if (!error) return server;
    if (error.code !== 'EADDRINUSE') throw error;
    await sleep(200);
  }
}
