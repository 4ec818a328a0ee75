import { expect, test } from 'vitest';
import { KEYS, ringText, simulatedServer } from './server.fixture.js';

test('under ntsrotate 0, follows the file and never writes or invents keys', async () => {
  const { configure, run, ask, files, service, text } = simulatedServer();
  const external = () => configure('ntsrotate 0', 'ntsdumpdir /dump');
  await external();
  await run(10);
  expect(ask(KEYS[2])).toBe('silence');
  expect(service().problems()).toEqual([
    'NTS is not served, as there are no cookie keys: /dump/ntskeys: there is no such file',
  ]);
  expect(service().ntsStatus()).toEqual({ currentKeyId: null, keyExchange: null, certificates: [] });
  expect(files.contents.size).toBe(0);

  files.write('/dump/ntskeys', ringText());
  await run(1);
  expect([ask(KEYS[0]), service().ntsStatus().currentKeyId, service().problems()]).toEqual([
    0x102,
    '00000102',
    [],
  ]);
  files.write('/dump/ntskeys', ringText(1));
  await external();
  expect([ask(KEYS[0]), ask(KEYS[1])]).toEqual(['nak', 0x103]);

  files.write('/dump/ntskeys', 'junk');
  await external();
  await run(10);
  expect(ask(KEYS[1])).toBe(0x103);
  expect(service().problems()).toEqual([
    expect.stringMatching(/^The earlier cookie keys stay in use: \/dump\/ntskeys:1/),
  ]);

  await configure('ntsdumpdir /dump');
  expect([ask(KEYS[1]), service().ntsStatus(), service().problems()]).toEqual(['silence', null, []]);
  expect(text('/dump/ntskeys')).toBe('junk');
});
