import { secretEntry } from '../../../../crds/secret.js';
import type { TimeServer } from '../../../../crds/time-server.js';
import type { TimeSource } from '../../../../crds/time-source.js';
import { didYouMean } from '../../model/likely-fix.js';
import { type Field, type Report, within } from '../../model/report.js';
import type { Catalogue, Checked } from './check-resources.js';

/** Reports each reference that leads nowhere. */
export function checkReferences(catalogue: Catalogue, report: Report): void {
  const references = new References(catalogue, report);
  for (const source of catalogue.timeSources.values()) references.ofTimeSource(source);
  for (const server of catalogue.timeServers.values()) references.ofTimeServer(server);
}

class References {
  constructor(
    private readonly catalogue: Catalogue,
    private readonly report: Report,
  ) {}

  ofTimeSource(resource: Checked<TimeSource['spec']>): void {
    const { ref, spec, faulty } = resource;
    this.ofKeys(resource);
    spec.sources?.forEach(({ timeServer, key, nts }, index) => {
      const at: Field = { resource: ref, path: ['spec', 'sources', index] };
      if (timeServer !== undefined) this.toTimeServer(within(at, 'timeServer'), timeServer);
      if (nts?.caSecretRef)
        this.toSecret(within(at, 'nts', 'caSecretRef', 'name'), nts.caSecretRef.name, ['ca.crt']);
      if (key !== undefined && !faulty.has('keys') && !spec.keys?.some(({ id }) => id === key)) {
        this.report.error(
          within(at, 'key'),
          'DanglingReference',
          `there is no key ${key}`,
          'add it to spec.keys',
        );
      }
    });
  }

  ofTimeServer(resource: Checked<TimeServer['spec']>): void {
    this.ofKeys(resource);
    const at: Field = { resource: resource.ref, path: ['spec', 'nts'] };
    const { certificateSecretRef: certificate, keyRotationRef: ring } = resource.spec.nts ?? {};
    if (certificate)
      this.toSecret(within(at, 'certificateSecretRef', 'name'), certificate.name, ['tls.crt', 'tls.key']);
    if (ring)
      this.to(within(at, 'keyRotationRef', 'name'), 'NTSKeyRotation', ring.name, this.catalogue.keyRotations);
  }

  private ofKeys({ ref, spec }: Checked<Pick<TimeSource['spec'], 'keys'>>): void {
    const ids = new Set<number>();
    spec.keys?.forEach(({ id, secretRef }, index) => {
      const at: Field = { resource: ref, path: ['spec', 'keys', index] };
      if (ids.has(id)) this.report.error(within(at, 'id'), 'Clash', `key ${id} is given twice`, 'remove one');
      ids.add(id);
      this.toSecret(within(at, 'secretRef', 'name'), secretRef.name, [secretRef.key]);
    });
  }

  private toTimeServer(field: Field, name: string): void {
    const server = this.to(field, 'TimeServer', name, this.catalogue.timeServers);
    const unknown = server?.faulty.has('port') ? 'port' : server?.hiddenNts?.field;
    if (unknown !== undefined) {
      this.report.error(
        field,
        'BrokenReference',
        `TimeServer/${name} has a fault in spec.${unknown}`,
        'mend that first',
      );
    }
  }

  private toSecret(field: Field, name: string, entries: string[]): void {
    const secret = this.to(field, 'Secret', name, this.catalogue.secrets);
    if (secret === undefined && this.catalogue.secrets.has(name)) {
      this.report.error(field, 'BrokenReference', `Secret/${name} is malformed`, 'mend that first');
    }
    const missing = entries.filter(
      (entry) => secret !== undefined && secretEntry(secret, entry) === undefined,
    );
    if (missing.length > 0) {
      const message = `Secret/${name} lacks ${missing.join(' and ')}`;
      this.report.error(field, 'DanglingReference', message, 'add that under its data or stringData');
    }
  }

  private to<T>(field: Field, kind: string, name: string, known: Map<string, T>): T | undefined {
    if (!known.has(name)) {
      const hint = didYouMean(name, [...known.keys()]) ?? `add the ${kind} to the policy`;
      this.report.error(field, 'DanglingReference', `there is no ${kind} named "${name}"`, hint);
    }
    return known.get(name);
  }
}
