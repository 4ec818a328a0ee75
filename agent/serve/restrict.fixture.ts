import { createHash } from 'node:crypto';
import { decode, request, snapshot } from '../platform/serving.fixture.js';
import { ntpConfigFrom } from '../shared/config/ntpd/load.js';
import { createLab } from '../simulation/lab.fixture.js';
import { NtpService } from './service.js';

export const KEY_LINES = 'keys /etc/ntp.keys\ntrustedkey 1\n';

export function signed(id = 1, secret = 'sesame') {
  const packet = request();
  const digest = createHash('md5').update(secret).update(packet).digest();
  return Buffer.concat([packet, Buffer.of(0, 0, 0, id), digest]);
}

/** 'time', the code of a kiss, or 'silence'. */
function outcomeOf(reply) {
  if (!reply) return 'silence';
  return decode(reply).stratum === 0 ? Buffer.from(reply).toString('latin1', 12, 16) : 'time';
}

/** The server alone, synchronised, on a simulated host. */
export async function restrictedServer(text, { flavour = 'ntpsec', lab = createLab() } = {}) {
  const host = lab.host({ offset: 0, frequency: 0, wander: 0 });
  host.files.write('/etc/ntp.keys', '1 MD5 sesame\n2 MD5 untrusted\n');
  const ignore = () => undefined;
  const service = new NtpService(host.platform(), {
    debug: ignore,
    info: ignore,
    warn: ignore,
    error: ignore,
  });
  const configure = (lines) => service.configure(ntpConfigFrom(lines, { flavour }));
  const publish = (changes = {}) =>
    service.publish(snapshot({ monotonicOffset: host.clock.monotonicOffset(), ...changes }));
  await configure(text);
  publish();
  const reply = (
    address,
    { packet = request(), port = 1024, to = address.includes(':') ? '2001:db8::1' : host.address } = {},
  ) => host.answer(packet, { address, port }, { address: to, port: 123 })[0];
  const ask = (address, options = {}) => outcomeOf(reply(address, options));
  const burst = (address, count) => Array.from({ length: count }, () => ask(address));
  return { lab, host, service, configure, publish, reply, ask, burst };
}
