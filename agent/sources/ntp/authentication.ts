import type { SourceConfig } from '../../shared/config/model/model.js';
import type { Authenticator } from '../keys/authenticator.js';
import type { Credentials } from '../keys/credentials.js';
import { KeyAuthenticator } from '../keys/key-authenticator.js';
import { NtsAuthenticator, type NtsAuthenticatorOptions } from '../nts/nts-authenticator.js';
import type { NtpContext } from './ntp-context.js';

/** What a source needs of the line that it belongs to. */
export interface SourceHome {
  credentials(): Credentials;
  /** False on trial and for one measurement, where the server must prove itself anew. */
  readonly mayReuseCookies: boolean;
}

/** Undefined for a source in plain NTP. */
export function createAuthenticator(
  context: NtpContext,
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
    clock: () => context.clock.read(),
    credentials: () => home.credentials(),
  });
  if (home.mayReuseCookies) authenticator.restore();
  return authenticator;
}
