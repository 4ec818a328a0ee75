import type { Config, SourceConfig } from '../config/model.js';
import type { Authenticator } from '../nts/authenticator.js';
import { KeyAuthenticator } from '../nts/client/key-authenticator.js';
import { NtsAuthenticator, type NtsAuthenticatorOptions } from '../nts/client/nts-authenticator.js';
import type { Credentials } from '../nts/credentials.js';
import type { SourceContext } from './context.js';
import type { LineConfig } from './source.js';

/** What a source needs of the line that it belongs to. */
export interface SourceHome {
  credentials(): Credentials;
  /** False on trial and for one measurement, where the server must prove itself anew. */
  readonly mayReuseCookies: boolean;
}

/** What `authselectmode` makes of a source's selection options, given all the sources. */
export function authSelectRule(
  mode: Config['authSelectMode'],
  all: LineConfig[],
): (source: LineConfig) => LineConfig {
  const isPlain = (source: LineConfig): boolean => source.kind !== 'refclock' && !source.authentication;
  const voters = all.filter(({ noSelect, kind }) => !noSelect && kind !== 'refclock');
  const hasAuthenticated = !voters.every(isPlain);
  const isMixed = mode === 'mix' && hasAuthenticated && voters.some(isPlain);
  const shunsPlain = mode === 'require' || (mode === 'prefer' && hasAuthenticated);
  return (source) => {
    if (source.noSelect) return source;
    // A local standard steadies the clock, and does not know the time.
    if (source.kind === 'refclock' && source.local) return { ...source, noSelect: true };
    if (isPlain(source)) return shunsPlain ? { ...source, noSelect: true } : source;
    return isMixed ? { ...source, require: true, trust: true } : source;
  };
}

/** Undefined for a source in plain NTP. */
export function createAuthenticator(
  context: SourceContext,
  home: SourceHome,
  source: { config: SourceConfig } & Pick<
    NtsAuthenticatorOptions,
    'server' | 'chooseAddress' | 'wantsOtherServer' | 'onSettled'
  >,
): Authenticator | undefined {
  const { platform, log } = context;
  const { config, server, ...hooks } = source;
  const { authentication: settings, host, version, port: ntpPort } = config;
  if (!settings) return undefined;
  if (settings.mode === 'key') {
    const { keyId } = settings;
    return new KeyAuthenticator({
      crypto: platform.crypto,
      server,
      keyId,
      version,
      findKey: (id) => home.credentials().key(id, server.address),
    });
  }
  const authenticator = new NtsAuthenticator({
    platform,
    log,
    host,
    server,
    settings,
    ntpPort,
    ...hooks,
    clock: () => context.clock(),
    credentials: () => home.credentials(),
  });
  if (home.mayReuseCookies) authenticator.restore();
  return authenticator;
}
