import pLimit from 'p-limit';
import type { Host } from '../../../../crds/inventory.js';
import type { DialectName } from '../../../policy/import/dialects/reading.js';
import type { ImportedHost } from '../../../policy/import/policies.js';
import { type ImportOptions, translate } from '../../../policy/import/translate.js';
import { connectTo, type FleetAccess } from '../access.js';
import type { Transport } from '../transport/connection.js';
import { SshError } from '../transport/ssh-error.js';
import { findConfig, surveyDaemons } from './find-daemon.js';
import { withRemoteFiles } from './remote-files.js';

export interface HostOptions extends ImportOptions {
  dialect?: DialectName;
}

/** Reads each host's config, and changes nothing there. A host that fails is named with the cause, and costs no other. */
export async function importHosts(
  hosts: Host[],
  access: Pick<FleetAccess, 'openTransport' | 'concurrency'>,
  options: HostOptions,
): Promise<{ imported: ImportedHost[]; failures: string[] }> {
  const transport = access.openTransport();
  const limit = pLimit(access.concurrency);
  const attempt = (host: Host): Promise<ImportedHost | string> =>
    importHost(host, transport, options).catch(
      (error: Error) => `${host.name}: ${error instanceof SshError ? error.reason : error.message}`,
    );
  try {
    const results = await Promise.all(hosts.map((host) => limit(attempt, host)));
    return {
      imported: results.filter((result) => typeof result !== 'string'),
      failures: results.filter((result) => typeof result === 'string'),
    };
  } finally {
    transport.close();
  }
}

async function importHost(host: Host, transport: Transport, options: HostOptions): Promise<ImportedHost> {
  const connection = await connectTo(transport, host);
  try {
    const seen = await surveyDaemons(connection);
    const found = await withRemoteFiles(connection, (files) => findConfig(seen, files, options.dialect));
    if (typeof found === 'string') throw new Error(found);
    const draft = await withRemoteFiles(connection, (files) => translate({ ...found, files }, options));
    return { host, draft };
  } finally {
    connection.close();
  }
}
