import { NTS_PORT } from '../../../../crds/time-server.js';
import { canonicalHost } from '../../model/fields.js';
import type { Trust } from '../../model/node-files.js';
import { type Field, type Report, within } from '../../model/report.js';
import type { Catalogue } from './check-resources.js';
import type { SourceDirective } from './source-lines.js';
import { readAuthorities } from './tls-secrets.js';

/** What an NTS source needs besides its line. */
export interface SourceNts {
  /** Undefined for the system's authorities. */
  trust: Trust | undefined;
  /** Undefined where the certificate is for the host. */
  serverName: string | undefined;
}

export function withNts(line: SourceDirective, port: number, nts: SourceNts): SourceDirective {
  const options = {
    ...line.directive.options,
    nts: true as const,
    ...(port !== NTS_PORT && { ntsport: port }),
    ...(nts.trust && { certset: nts.trust.set }),
  };
  return { ...line, directive: { ...line.directive, options }, nts };
}

/** `line` with what its `nts` field asks for. */
export function withOwnNts(
  line: SourceDirective,
  at: Field,
  { secrets }: Catalogue,
  report: Report,
): SourceDirective {
  if (!line.source.nts) return line;
  const { port = NTS_PORT, caSecretRef, serverName } = line.source.nts;
  const reference = within(at, 'nts', 'caSecretRef', 'name');
  const secret = caSecretRef && !report.hasError(reference) ? secrets.get(caSecretRef.name) : undefined;
  const trust = secret && readAuthorities(secret, reference, report);
  return withNts(line, port, { trust, serverName: serverName && canonicalHost(serverName) });
}
