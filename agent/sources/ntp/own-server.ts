import type { Config, SourceConfig } from '../../shared/config/model/model.js';
import { ANY_ADDRESS, covers, type Endpoint, familyOf } from '../../shared/endpoint.js';
import { authSelectRule } from '../model/auth-select.js';
import { ntpFacts } from './line-facts.js';
import type { NtpContext } from './ntp-context.js';
import type { NtpSource } from './ntp-source.js';

/**
 * Whether a source's own config file has this node serve at that place. It explains a silence that the
 * server cannot: a config on trial has not opened its ports yet.
 */
export function wouldServe(context: NtpContext, source: NtpSource, service: 'ntp' | 'nts-ke'): boolean {
  const file = source.file();
  const { nts } = file;
  const isOpen = source.config.kind === 'peer' || file.access.some(({ action }) => action === 'allow');
  // A key server of ours that names an NTP server may well name another node.
  const isOffered = service === 'ntp' || (nts.serverCerts.length > 0 && nts.ntpServer === undefined);
  const [place, port] = service === 'ntp' ? [source.endpoint, file.port] : [source.contact, nts.port];
  return (
    isOpen &&
    isOffered &&
    covers(boundTo(file, place, port), place) &&
    context.server.hasAddress(place.address)
  );
}

function boundTo({ bindAddress }: Config, { address }: Endpoint, port: number): Endpoint {
  const family = familyOf(address);
  return { address: bindAddress[family] ?? ANY_ADDRESS[family], port };
}

/**
 * Whether only this source keeps the node from following unauthenticated ones. Anyone on the path can turn
 * its requests back to us, so it is never left out for that.
 */
export function isLastRequired(source: SourceConfig, others: SourceConfig[], file: Config): boolean {
  // A reference clock is required whenever an authenticated source is by the mode alone.
  const voters = file.sources.filter(({ noSelect }) => !noSelect).map((each) => ntpFacts(each));
  const impose = authSelectRule(file.authSelectMode, voters);
  const isRequired = (each: SourceConfig): boolean => !each.noSelect && impose(ntpFacts(each), each).require;
  const isByMode = isRequired({ ...source, require: false });
  const hasRequiredClock = file.refclocks.some(
    ({ noSelect, local, require }) => !noSelect && !local && (require || isByMode),
  );
  return (
    source.authentication !== undefined && isRequired(source) && !hasRequiredClock && !others.some(isRequired)
  );
}
