import type { SourceConfig } from '../../shared/config/model/model.js';
import { Credentials } from '../keys/credentials.js';
import { type FoundBy, type LineFacts, WITHOUT_RANKING } from '../model/source.js';

export function ntpFacts(
  { kind, host, port, minPoll, offline, authentication }: SourceConfig,
  foundBy?: FoundBy,
): LineFacts {
  const title =
    foundBy === 'broadcast' ? foundBy : `${foundBy ?? kind} ${host}${port === 123 ? '' : ` port ${port}`}`;
  const mode = kind === 'peer' ? kind : 'server';
  return { name: host, title, mode, port, minPoll, isOffline: offline, authentication: authentication?.mode };
}

export function ntpIdentity(config: SourceConfig, credentials: Credentials): string {
  const polling = { minPoll: 0, maxPoll: 0, pollTarget: 0, iburst: 0, burst: 0, minStratum: 0 };
  const { acquisition, ptp } = credentials.config;
  const route = [acquisition, ptp?.port === config.port && ptp];
  return (
    JSON.stringify([{ ...config, ...WITHOUT_RANKING, ...polling }, route]) +
    credentials.fingerprint(config.authentication)
  );
}
