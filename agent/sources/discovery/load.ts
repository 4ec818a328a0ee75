import type { Config } from '../../shared/config/model/model.js';
import { Credentials } from '../keys/credentials.js';
import type { LineDefinition } from '../model/source.js';
import type { NtpContext } from '../ntp/ntp-context.js';

let linesOf: typeof discoveryLines | undefined;

/** Few nodes discover servers, so the others do not carry the code. It must be awaited before a config runs. */
export async function loadDiscovery(config: Config): Promise<void> {
  if (config.discovery.length > 0) linesOf ??= (await import('./lines.js')).linesOf;
}

export function discoveryLines(context: NtpContext, credentials: Credentials): LineDefinition[] {
  if (credentials.config.discovery.length === 0) return [];
  if (!linesOf) throw new Error('server discovery has not been loaded');
  return linesOf(context, credentials);
}
