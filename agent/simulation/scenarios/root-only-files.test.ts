import { expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { ntpConfigFrom } from '../../shared/config/ntpd/load.js';
import { Credentials } from '../../sources/keys/credentials.js';
import { createLab, MINUTE } from '../lab.fixture.js';
import { CERTIFICATE, installCertificate } from '../nts.fixture.js';

const KEYS = '1 SHA1 tulip-and-crocus\n2 SHA1 crocus-and-tulip\n';
const SECRETS = /^\/(keys|tls\.pem|trusted)/;
const AUTHORITY = '-----BEGIN CERTIFICATE-----';

function hostWithSecrets(lab) {
  const host = lab.host({ offset: 0, frequency: 0, wander: 0 });
  installCertificate(host);
  host.files.write('/keys', KEYS);
  host.files.write('/trusted/0123abcd.0', AUTHORITY);
  return host;
}

function dropRoot({ files }) {
  for (const method of ['read', 'list']) {
    const asRoot = files[method].bind(files);
    files[method] = (path) => {
      if (SECRETS.test(path)) throw Object.assign(new Error('permission denied'), { code: 'EACCES' });
      return asRoot(path);
    };
  }
}

test.each(['key 1', 'nts'])(
  '"%s" can be put to use, and stays in use, after root is gone',
  async (option) => {
    const lab = createLab();
    const serving = `local stratum 1\nkeyfile /keys\n${CERTIFICATE}`;
    const asking = 'keyfile /keys\nntstrustedcerts /trusted\nnosystemcert\n';
    const server = await lab.node(serving, { on: hostWithSecrets(lab) });
    const client = await lab.node(asking, { on: hostWithSecrets(lab) });
    for (const { host } of [server, client]) dropRoot(host);

    let valid = 0;
    for (const change of ['', 'maxupdateskew 50', 'maxupdateskew 60']) {
      await server.daemon.reload(configFrom(`${serving}allow\n${change}`));
      await client.daemon.reload(
        configFrom(`${asking}server ${server.host.address} minpoll 2 maxpoll 2 ${option}\n${change}`),
      );
      await lab.run(MINUTE);
      // A source that had begun again would count from zero.
      const { packets } = client.source(server.host.address);
      expect(packets.valid).toBeGreaterThan(valid + 10);
      valid = packets.valid;
    }
    expect(client.messages(/can no longer be read/).length).toBeLessThanOrEqual(2);
  },
);

test('a config on trial borrows nothing that it has removed, and lends nothing back', () => {
  const host = hostWithSecrets(createLab());
  const platform = { timers: { elapsed: () => 0 }, crypto: { offers: () => true } };
  const context = { platform, log: { warn() {} } };
  const text = 'keys /keys\ntrustedkey 1 2\nnts ca /trusted';
  const running = new Credentials(ntpConfigFrom(text), host.files, context);
  dropRoot(host);
  const next = (config, files = host.files, after = running) =>
    new Credentials(ntpConfigFrom(config), files, context, after);
  const revision = (content) => ({ read: () => content && Buffer.from(content), list: () => undefined });
  const usable = (credentials) => [1, 2].filter((id) => typeof credentials.key(id) !== 'string');

  expect(usable(next(text, revision('2 MD5 another')))).toEqual([2]);
  expect(usable(next(text, revision(undefined)))).toEqual([]);
  expect(next(text, revision(undefined)).trust(0)).toContain('no certificate is trusted');
  expect(usable(next('keys /keys\ntrustedkey 1'))).toEqual([1]);
  expect(usable(next('keys /keys2\ntrustedkey 1 2'))).toEqual([]);

  const rolledBack = next(text, host.files, next(''));
  expect(rolledBack.key(2).secret.toString()).toBe('crocus-and-tulip');
  expect(rolledBack.trust(0)).toEqual({ system: false, pem: [AUTHORITY] });
});
