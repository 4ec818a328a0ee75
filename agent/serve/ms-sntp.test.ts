import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cleanUp } from '../../test/tools/clean-up.js';
import { tempFolder } from '../../test/tools/temp-folder.js';
import { hex } from '../platform/nts.fixture.js';
import { decode, request } from '../platform/serving.fixture.js';
import { openRemote, realService, soon } from './service.fixture.js';

const [KNOWN, UNKNOWN, GARBLED] = ['4f040000', '50040000', '51040000'];
const DIGEST = Buffer.alloc(16, 0xd1);
const fromWindows = (keyId: string) => Buffer.concat([request({ version: 3 }), hex(keyId), Buffer.alloc(16)]);

/** Speaks the protocol of `ntp_signd`, and writes each answer in two parts. */
async function startSigner(directory: string) {
  const requests: Buffer[] = [];
  const server = createServer((socket) => {
    socket.on('error', () => undefined);
    socket.on('data', (asked: Buffer) => {
      requests.push(asked);
      const keyId = asked.subarray(16, 20).toString('hex');
      const signed = keyId === UNKNOWN ? [] : [asked.subarray(20), hex(keyId), DIGEST];
      const answer = Buffer.concat([Buffer.alloc(16), ...signed]);
      answer.writeUInt32BE(answer.length - 4, 0);
      answer.writeUInt32BE(keyId === UNKNOWN ? 4 : 3, 8);
      answer.writeUInt32BE(asked.readUInt16BE(12) + (keyId === GARBLED ? 1 : 0), 12);
      socket.write(answer.subarray(0, 6), () => setImmediate(() => socket.write(answer.subarray(6))));
    });
  });
  cleanUp(() => void server.close());
  await once(server.listen(join(directory, 'socket')), 'listening');
  return requests;
}

test('Samba signs the replies to Windows, once it runs and for the accounts that it knows', async () => {
  const directory = tempFolder();
  const { service, endpoint } = await realService('allow 127/8', `ntpsigndsocket ${directory}`);
  const windows = await openRemote();
  await windows.send(endpoint, fromWindows(KNOWN));
  expect(await soon('a problem', () => service.problems()[0])).toContain(`${directory}/socket`);

  const requests = await startSigner(directory);
  await windows.send(endpoint, fromWindows(GARBLED));
  await soon('another problem', () => service.problems()[0].includes('not understood'));
  await windows.send(endpoint, fromWindows(UNKNOWN));
  await windows.send(endpoint, fromWindows(KNOWN));
  const { data, from } = await soon('a reply', () => windows.heard[0]);
  expect(from).toEqual(endpoint);
  expect(decode(data)).toMatchObject({ version: 3, mode: 4, stratum: 2, origin: 0x0102030405060708n });
  expect(data.subarray(48)).toEqual(Buffer.concat([hex(KNOWN), DIGEST]));
  expect(requests.at(-1).subarray(0, 20)).toEqual(hex(`00000040 00000000 00000000 00040000 ${KNOWN}`));
  expect(service.problems()).toEqual([]);
  expect(service.status()).toMatchObject({ received: 4, answered: 1, keyedReplies: 1 });
});

test('without ntpsigndsocket, such a request has an unknown key', async () => {
  const { service, endpoint } = await realService('allow 127/8');
  await (await openRemote()).send(endpoint, fromWindows(KNOWN));
  await soon('the refusal', () => service.status().denied === 1);
  expect(service.status().answered).toBe(0);
});
