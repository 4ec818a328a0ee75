import { expect, test } from 'vitest';
import { keyExchange, request } from '../../test/tools/nts-probe.js';
import { planNtsSite, showCertificate } from '../../test/tools/nts-site.js';
import { realService } from './service.fixture.js';

const ALL = { minHits: 0, reset: false };

test('a node that does not serve has empty reports', async () => {
  const { service } = await realService();
  expect(service.clients(ALL)).toEqual([]);
  expect(service.statistics()).toMatchObject({ ntpHits: 0, keyExchangeHits: 0, recordsDropped: 0 });
});

test("a client's key exchanges and requests are in one record, which outlives a new clientloglimit", async () => {
  const { service, endpoint, configure } = await realService();
  const site = await planNtsSite({ ntp: endpoint });
  const lines = ['allow 127/8', `ntsport ${site.keyExchange.port}`, ...showCertificate(site.certificate)];
  await configure(...lines);
  await keyExchange(site.keyExchange, site.trust);
  expect((await request(await keyExchange(site.keyExchange, site.trust), { timeoutMs: 20_000 })).kind).toBe(
    'reply',
  );

  await configure(...lines, 'clientloglimit 100000');
  expect(service.clients(ALL)).toMatchObject([
    { address: '127.0.0.1', ntp: { hits: 1 }, keyExchange: { hits: 2, drops: 0 } },
  ]);
  expect(service.statistics()).toMatchObject({ ntpHits: 1, authenticated: 1, keyExchangeHits: 2 });
});
