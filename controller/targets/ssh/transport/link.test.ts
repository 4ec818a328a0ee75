import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import ssh2 from 'ssh2';
import { expect, it, onTestFinished } from 'vitest';
import { HostKeys } from './host-keys.js';
import { Identities } from './identities.js';
import { SshLink } from './link.js';

const CHUNKS = 60;

async function portOf(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

it('keeps a link whose keepalives are held up while the host still sends, and ends it on silence', async () => {
  let holdUp;
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const host = new ssh2.Server({ hostKeys: [privateKey.export({ type: 'sec1', format: 'pem' })] }, (peer) => {
    peer.on('error', () => undefined).on('authentication', (login) => login.accept());
    peer.on('session', (acceptSession) =>
      acceptSession().on('exec', (accept) => {
        const channel = accept();
        holdUp();
        let left = CHUNKS;
        const timer = setInterval(() => (left-- > 0 ? channel.write('x') : clearInterval(timer)), 30);
      }),
    );
  });
  const hostPort = await portOf(host);
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: hostPort, noDelay: true });
    for (const socket of [near, far]) socket.on('error', () => undefined);
    near.pipe(far).pipe(near);
    holdUp = () => near.unpipe(far);
    onTestFinished(() => [near, far].forEach((socket) => socket.destroy()));
  });
  const timing = { connectTimeoutMs: 30_000, keepaliveMs: 100, keepaliveCount: 9 };
  const link = new SshLink({ host: '127.0.0.1', port: await portOf(relay), user: 'u', ...timing });
  const attempts = [{ label: 'none', method: { type: 'none', username: 'u' } }];
  await link.logIn({
    hostKeys: Object.assign(new HostKeys({}), {
      checkFor: () => ({ algorithms: ['ecdsa-sha2-nistp256'], verify: () => undefined }),
    }),
    identities: Object.assign(new Identities(undefined), {
      planFor: async () => ({ attempts, skipped: [] }),
    }),
  });

  let received = 0;
  link.exec('talk', (_, channel) => channel?.on('data', (chunk) => (received += chunk.length)));
  const ending = await new Promise((resolve) => link.onEnd(resolve));
  expect(ending.reason).toMatch(/it stopped answering$/);
  expect(received).toBe(CHUNKS);
}, 60_000);
