import { AEADS } from '../../platform/crypto.js';
import { magicVersion, refuseLaterFormat } from '../../platform/later-format.js';
import type { Platform } from '../../platform/platform.js';
import type { SourceAuthentication } from '../../shared/config/model/model.js';
import { type Endpoint, familyOf, formatEndpoint } from '../../shared/endpoint.js';
import { describeError, errorCode, type Log } from '../../shared/log.js';
import type { AuthenticationStatus } from '../../shared/node/status.js';
import { kissCode } from '../../shared/protocol/exchange.js';
import type { Packet } from '../../shared/protocol/packet.js';
import { type Instant, minus, type Seconds, toIsoString } from '../../shared/time.js';
import type {
  AuthenticationDetails,
  Authenticator,
  Authenticity,
  SealedRequest,
  Unready,
} from '../keys/authenticator.js';
import type { Credentials } from '../keys/credentials.js';
import { formatCookieFile, parseCookieFile } from './cookie-file.js';
import { echoesId, nonceLengthOf, openReply, sealRequest, UNIQUE_ID_LENGTH } from './fields.js';
import { type HandshakeTerms, shakeHands } from './handshake.js';
import { COOKIES_KEPT } from './records.js';
import type { Session } from './session.js';

/** Between handshakes that lead to no authentic reply. It doubles each time. */
const BACKOFF = { first: 2, longest: 1024 };
/** Between handshakes that only ask whether the key server now names another NTP server. It doubles too. */
const RECHECK = { first: 8, longest: 512 };
/** A NAK is not authenticated, so one alone changes nothing. */
const NAKS_TO_RENEW = 2;
const DATE_FAILURES = new Set(['CERT_EXPIRED', 'CERT_NOT_YET_VALID']);

export interface NtsAuthenticatorOptions extends Pick<HandshakeTerms, 'ntpPort' | 'chooseAddress'> {
  platform: Platform;
  log: Log;
  /** As written in the config. */
  host: string;
  server: Endpoint;
  settings: Extract<SourceAuthentication, { mode: 'nts' }>;
  credentials: () => Credentials;
  clock: () => { time: Instant; updates: number };
  /** True while the NTP server that was named is a poor choice, although its cookies may be good. */
  wantsOtherServer: () => boolean;
  /** A handshake has ended, one way or the other. */
  onSettled: () => void;
}

/** The NTS client of one source: gets keys and cookies, and keeps them fresh. */
export class NtsAuthenticator implements Authenticator {
  hasMetServer = false;
  private session: Session | undefined;
  /** On the monotonic clock. */
  private sessionSince: Seconds = 0;
  private handshake: AbortController | undefined;
  private failure: string | undefined;
  private backoff = { until: 0, next: BACKOFF.first };
  private recheck: { at: Seconds; wait: Seconds } | undefined;
  private naksInARow = 0;
  private attempts = 0;
  private wasRefused = false;
  private readonly counts = { handshakes: 0, naks: 0, rejected: 0 };

  constructor(private readonly options: NtsAuthenticatorOptions) {}

  get ntpServer(): Endpoint | undefined {
    return this.session?.ntpServer;
  }

  seal(request: Packet): SealedRequest | Unready {
    const { crypto, random } = this.options.platform;
    if (this.wantsHandshake()) this.startHandshake();
    const { session } = this;
    // The old cookies stay in use until new ones have come, so a dead key server costs no time.
    const cookie = this.handshake && this.naksInARow >= NAKS_TO_RENEW ? undefined : session?.cookies.shift();
    if (!session || !cookie) {
      return { cause: this.handshake ? undefined : (this.failure ?? 'its NTS cookies have run out') };
    }
    this.wasRefused = false;
    const key = { aead: session.aead, secret: session.keys.toServer };
    const uniqueId = random.bytes(UNIQUE_ID_LENGTH);
    const wanted = COOKIES_KEPT - session.cookies.length;
    const nonce = random.bytes(nonceLengthOf(key));
    const exchange = { session, uniqueId, keys: session.keys, wasRefused: false };
    return {
      server: session.ntpServer,
      data: sealRequest(crypto, request, { uniqueId, cookie, wanted, key, nonce }),
      check: (reply, data) => this.check(exchange, reply, data),
    };
  }

  status(): AuthenticationStatus {
    const { session } = this;
    return {
      mode: 'nts',
      algorithm: session ? AEADS[session.aead].name : null,
      keyId: null,
      sinceHandshake: session ? this.now() - this.sessionSince : null,
      cookies: session?.cookies.length ?? 0,
      ...this.counts,
    };
  }

  details(): AuthenticationDetails {
    const { session, attempts, wasRefused } = this;
    return {
      algorithm: session?.aead,
      keyId: this.counts.handshakes,
      keyBits: 8 * (session?.keys.toServer.length ?? 0),
      attempts,
      cookieLength: session?.cookies[0]?.length ?? 0,
      wasRefused,
    };
  }

  /** Takes up the cookies of the last run. The file goes, since a cookie that is used twice links the uses. */
  restore(): void {
    this.withCookieFile('read', (path) => {
      const { files } = this.options.platform;
      const content = files.read(path);
      if (!content) return;
      refuseLaterFormat(files, path, magicVersion('NNC'), 0);
      files.remove(path);
      this.session = parseCookieFile(this.options.host, new TextDecoder().decode(content));
      if (!this.session) return;
      this.sessionSince = this.now() - Math.max(minus(this.options.clock().time, this.session.madeAt), 0);
    });
  }

  save(): void {
    const { session } = this;
    if (!session?.cookies.length) return;
    this.withCookieFile('write', (path, directory) => {
      refuseLaterFormat(this.options.platform.files, path, magicVersion('NNC'), 0);
      this.options.platform.files.makeDirectory(directory, 0o700);
      this.options.platform.files.write(path, formatCookieFile(this.options.host, session), 0o600);
    });
  }

  stop(): void {
    this.handshake?.abort();
  }

  private now(): Seconds {
    return this.options.platform.timers.elapsed();
  }

  private wantsHandshake(): boolean {
    if (this.handshake || this.now() < this.backoff.until) return false;
    const isOld = this.now() - this.sessionSince >= this.options.credentials().config.nts.refresh;
    return !this.session?.cookies.length || isOld || this.naksInARow >= NAKS_TO_RENEW || this.takeRecheck();
  }

  /** Nothing in NTS tells a client that its key server's answer has changed, so it has to ask. */
  private takeRecheck(): boolean {
    if (!this.options.wantsOtherServer()) {
      this.recheck = undefined;
      return false;
    }
    this.recheck ??= { at: this.sessionSince + RECHECK.first, wait: RECHECK.first };
    if (this.now() < this.recheck.at) return false;
    const wait = Math.min(2 * this.recheck.wait, RECHECK.longest);
    this.recheck = { at: this.now() + wait, wait };
    return true;
  }

  private startHandshake(): void {
    const { platform, server, settings, ntpPort, chooseAddress } = this.options;
    const credentials = this.options.credentials();
    const { nts } = credentials.config;
    this.attempts++;
    const trust = credentials.trustFor(settings);
    if (typeof trust === 'string') return this.noteFailure(new Error(trust));
    const { time, updates } = this.options.clock();
    const validAt = updates < nts.noCertTimeCheck ? undefined : time;
    const { address, device } = credentials.config.acquisition;
    const from = { address: address[familyOf(server.address)], device };
    const { serverName, skipsValidation, aeads = nts.aeads } = settings;
    const terms = {
      server,
      from,
      serverName,
      trust,
      validAt,
      skipsValidation,
      tls: nts.tls,
      aeads,
      ntpPort,
      chooseAddress,
    };
    const handshake = new AbortController();
    const settle = (note: () => void): void => {
      if (handshake.signal.aborted) return;
      this.handshake = undefined;
      note();
      this.options.onSettled();
    };
    this.handshake = handshake;
    shakeHands(platform, terms, handshake.signal).then(
      (session) => settle(() => this.noteSession({ ...session, madeAt: this.options.clock().time })),
      (error: unknown) => settle(() => this.noteFailure(error)),
    );
  }

  private noteSession(session: Session): void {
    this.session = session;
    this.sessionSince = this.now();
    this.failure = undefined;
    this.naksInARow = this.attempts = 0;
    this.hasMetServer = true;
    this.counts.handshakes++;
    this.backOff();
  }

  private noteFailure(error: unknown): void {
    const code = errorCode(error);
    const { time, updates } = this.options.clock();
    const blamesClock = DATE_FAILURES.has(code ?? '') && updates === 0;
    const hint = `; the likely cause is this node's clock, which says ${toIsoString(time).slice(0, 10)} and has not been set yet (nocerttimecheck waives the dates)`;
    const failure = `NTS-KE with ${formatEndpoint(this.options.server)} failed: ${describeError(error)}${blamesClock ? hint : ''}`;
    if (failure !== this.failure) this.options.log.warn(failure);
    this.failure = failure;
    // Only errno names begin with E, and they mean that nobody spoke.
    this.hasMetServer ||= !code?.startsWith('E');
    this.backOff();
  }

  private backOff(): void {
    const { next } = this.backoff;
    this.backoff = { until: this.now() + next, next: Math.min(2 * next, BACKOFF.longest) };
  }

  private check(
    exchange: { session: Session; uniqueId: Uint8Array; keys: Session['keys']; wasRefused: boolean },
    reply: Packet,
    data: Uint8Array,
  ): Authenticity {
    const { session, keys } = exchange;
    const isOurs = echoesId(reply, exchange.uniqueId);
    const key = { aead: session.aead, secret: keys.toClient };
    const cookies = isOurs ? openReply(this.options.platform.crypto, reply, data, key) : undefined;
    if (cookies) {
      session.cookies = [...session.cookies, ...cookies].slice(-COOKIES_KEPT);
      Object.assign(session, { keys, otherKeys: undefined });
      this.naksInARow = 0;
      // While a renewal keeps failing, good replies must not reset its back-off.
      if (this.failure === undefined) this.backoff = { until: 0, next: BACKOFF.first };
      return 'authentic';
    }
    if (!isOurs || kissCode(reply) !== 'NTSN') {
      this.counts.rejected++;
      return 'forged';
    }
    if (!exchange.wasRefused && session === this.session) this.noteNak(session);
    exchange.wasRefused = true;
    return 'nak';
  }

  private noteNak(session: Session): void {
    this.counts.naks++;
    this.wasRefused = true;
    if (session.otherKeys) Object.assign(session, { keys: session.otherKeys, otherKeys: undefined });
    else this.naksInARow++;
  }

  private withCookieFile(verb: string, use: (path: string, directory: string) => void): void {
    const directory = this.options.credentials().config.nts.dumpDirectory;
    if (directory === undefined) return;
    const path = `${directory}/${this.options.server.address}.nts`;
    try {
      use(path, directory);
    } catch (error) {
      this.options.log.warn(`Could not ${verb} NTS cookies in ${path}: ${describeError(error)}`);
    }
  }
}
