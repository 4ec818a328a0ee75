import ipaddr from 'ipaddr.js';
import { LOCAL_STRATUM, NTP_PORT, SMEAR_DEFAULTS, type TimeServer } from '../../../../crds/time-server.js';
import { canonicalHost, LOCAL_FIELDS, RATE_LIMIT_FIELDS } from '../../model/fields.js';
import { directive, type Line, setting, type Setting, withOptions } from '../../model/line.js';
import { type Field, within } from '../../model/report.js';

type Spec = TimeServer['spec'];

/** The key of the setting that says where the family of `address` is served. */
export function listenKey(address: string): string {
  return `listen ${address.includes(':') ? 6 : 4}`;
}

/** What a TimeServer says. Each subnet is a setting of its own, so the lists of several resources add up. */
export function serverSettings(spec: Spec, at: Field): Setting[] {
  const line = (field: string, ...words: Parameters<typeof directive>): Line => ({
    directive: directive(...words),
    from: within(at, field),
  });
  const lines = [line('port', 'port', spec.port ?? NTP_PORT)];
  if (spec.rateLimit)
    lines.push(withOptions(line('rateLimit', 'ratelimit'), spec.rateLimit, RATE_LIMIT_FIELDS));
  if (spec.local) {
    lines.push(withOptions(line('local', 'local'), { stratum: LOCAL_STRATUM, ...spec.local }, LOCAL_FIELDS));
  }
  if (spec.leapSmear) {
    const { maxFrequency, wander } = { ...SMEAR_DEFAULTS, ...spec.leapSmear };
    lines.push(
      line('leapSmear', 'smoothtime', maxFrequency, wander, 'leaponly'),
      line('leapSmear', 'leapsecmode', 'slew'),
    );
  }
  const access = (['allow', 'deny'] as const).flatMap((action) =>
    (spec[action] ?? []).flatMap((subnet, index) => [
      accessSetting(action, subnet, within(at, action, index)),
    ]),
  );
  // flatMap passes over the holes that invalid entries have left.
  const each = (field: 'allowHosts' | 'listen', name: string, keyOf: (host: string) => string): Setting[] =>
    (spec[field] ?? [])
      .map(canonicalHost)
      .flatMap((host, index) => [
        { key: keyOf(host), directive: directive(name, host), from: within(at, field, index) },
      ]);
  // These keys sort before every subnet's, so that to deny a host's address has the last word.
  const hosts = each('allowHosts', 'allow', (host) => `access -- ${host}`);
  const listening = each('listen', 'bindaddress', listenKey);
  return [...lines.map(setting), ...listening, ...hosts, ...access];
}

/** Keys sort from wide subnets to narrow ones: in that order, the narrowest decides in chronyd too. */
function accessSetting(action: string, subnet: string, from: Field): Setting {
  const isV6 = subnet.includes(':');
  const fullLength = isV6 ? 128 : 32;
  const [address, length = String(fullLength)] = subnet.split('/');
  const prefix = Number(length);
  const cidr = `${address}/${prefix}`;
  const network = isV6
    ? ipaddr.IPv6.networkAddressFromCIDR(cidr).toRFC5952String()
    : ipaddr.IPv4.networkAddressFromCIDR(cidr).toString();
  return {
    key: `access ${String(prefix).padStart(3, '0')} ${network}`,
    directive: directive(action, prefix === fullLength ? network : `${network}/${prefix}`),
    from,
  };
}
