import { expect, test } from 'vitest';
import { tempFolder } from '../../test/tools/temp-folder.js';
import { request } from '../platform/serving.fixture.js';
import { ntpConfigFrom } from '../shared/config/ntpd/load.js';
import { openRemote, realService, soon } from './service.fixture.js';

test('only a client with mssntp reaches Samba', async () => {
  const { service, endpoint } = await realService();
  const [member, stranger] = [await openRemote(), await openRemote()];
  const lines = [
    `ntpsigndsocket ${tempFolder()}`,
    `restrict ${member.endpoint.address} mssntp`,
    'interface ignore all',
    'interface ignore 127.0.0.1',
    `interface listen ${endpoint.address}`,
  ];
  await service.configure({ ...ntpConfigFrom(lines.join('\n')), port: endpoint.port });
  const fromWindows = Buffer.concat([request({ version: 3 }), Buffer.of(1, 4, 0, 0), Buffer.alloc(16)]);

  await stranger.send(endpoint, fromWindows);
  await soon('a refusal', () => service.ntpdCounters().badAuth === 1);
  expect(service.problems()).toEqual([]);
  await member.send(endpoint, fromWindows);
  expect(await soon('a call to Samba', () => service.problems()[0])).toContain('/socket');
});
