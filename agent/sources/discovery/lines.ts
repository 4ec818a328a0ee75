import { Credentials } from '../keys/credentials.js';
import type { LineDefinition } from '../model/source.js';
import { ntpFacts, ntpIdentity } from '../ntp/line-facts.js';
import type { NtpContext } from '../ntp/ntp-context.js';
import { BroadcastGroup } from './broadcast-group.js';
import { ManycastGroup } from './manycast-group.js';

export function linesOf(context: NtpContext, credentials: Credentials): LineDefinition[] {
  const { discovery, port } = credentials.config;
  return discovery.map((line) => {
    const { source, ...terms } = line;
    const Kind = line.mode === 'manycast' ? ManycastGroup : BroadcastGroup;
    return {
      written: source,
      facts: ntpFacts(source, line.mode),
      identity: ntpIdentity(source, credentials) + JSON.stringify([port, terms]),
      create: (owner) => new Kind(context, line, owner),
    };
  });
}
