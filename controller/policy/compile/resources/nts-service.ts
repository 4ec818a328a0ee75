import { NTS_PORT, type TimeServer } from '../../../../crds/time-server.js';
import { AEADS, canonicalHost, RATE_LIMIT_FIELDS } from '../../model/fields.js';
import { directive, fieldSettings, setting, type Setting, withOptions } from '../../model/line.js';
import type { CertificateRequest, FleetNode } from '../../model/plan.js';
import { type Field, type Report, within } from '../../model/report.js';
import type { Catalogue } from './check-resources.js';
import { anyNameOf, type GivenCertificate, isFor, readCertificate } from './tls-secrets.js';

type Nts = NonNullable<TimeServer['spec']['nts']>;

/** The NTS that one TimeServer offers. */
export interface NtsService {
  spec: Nts;
  /** `spec.nts` of the TimeServer. */
  from: Field;
  ring: string | undefined;
  port: number;
  /** `unusable` where the Secret has a fault, which is reported. */
  certificate: GivenCertificate | 'issued' | 'unusable';
}

export function ntsService(spec: Nts, from: Field, catalogue: Catalogue, report: Report): NtsService {
  const certificate = certificateOf(spec, from, catalogue, report);
  return { spec, from, ring: spec.keyRotationRef?.name, port: spec.port ?? NTS_PORT, certificate };
}

function certificateOf(
  spec: Nts,
  from: Field,
  { secrets }: Catalogue,
  report: Report,
): NtsService['certificate'] {
  if (!spec.certificateSecretRef) return 'issued';
  const { name } = spec.certificateSecretRef;
  const at = within(from, 'certificateSecretRef', 'name');
  const secret = secrets.get(name);
  const given = secret && !report.hasError(at) && readCertificate(secret, at, report);
  if (!given) return 'unusable';
  if (spec.serverName !== undefined && !isFor(given.leaf, spec.serverName)) {
    report.error(
      within(from, 'serverName'),
      'InvalidValue',
      `the certificate of Secret/${name} is not for this name`,
    );
  } else if (anyNameOf(given.leaf) === undefined) {
    report.error(at, 'InvalidSecret', `in Secret/${name}, tls.crt has no subject alternative name`);
  } else {
    return given;
  }
  return 'unusable';
}

/** The settings of the nodes that run NTS-KE, apart from those that name files. */
export function keyExchangeSettings({ spec, from, port }: NtsService): Setting[] {
  const numbers = [
    ['port', 'ntsport', port === NTS_PORT ? undefined : port],
    ['threads', 'ntsprocesses', spec.threads],
    ['maxConnections', 'maxntsconnections', spec.maxConnections],
  ] as const;
  const lines = numbers.flatMap(([field, name, value]) =>
    value === undefined ? [] : { directive: directive(name, value), from: within(from, field) },
  );
  const limit = { directive: directive('ntsratelimit'), from: within(from, 'rateLimit') };
  return [
    ...lines.map(setting),
    ...(spec.rateLimit ? [setting(withOptions(limit, spec.rateLimit, RATE_LIMIT_FIELDS))] : []),
    ...fieldSettings(spec, { aeads: ['ntsaeads', AEADS] }, from),
  ];
}

/** The name that clients check on a node that runs NTS-KE, where that is not its address. */
export function tlsNameOf({ spec, certificate }: NtsService, node: FleetNode): string | undefined {
  if (typeof certificate === 'string') return undefined;
  const { leaf } = certificate;
  const address = canonicalHost(node.address);
  const name = spec.serverName ?? [address, node.name].find((host) => isFor(leaf, host)) ?? anyNameOf(leaf);
  return name === undefined || name === address ? undefined : canonicalHost(name);
}

export function certificateRequest({ spec }: NtsService, node: FleetNode): CertificateRequest {
  const hosts = [node.address, ...(spec.serverName === undefined ? [] : [spec.serverName])];
  const names = [...new Set(hosts.map((host) => canonicalHost(host).replace(/\.$/, '')))];
  return { id: [node.name, ...names].join(' '), names };
}
