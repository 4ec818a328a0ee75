import type { Reference } from '../../clock/discipline/reference.js';
import type { Timer } from '../../platform/platform.js';
import type { DivertedPacket } from '../../platform/serving-ports.js';
import type { DiscoveryConfig, SourceConfig } from '../../shared/config/model/model.js';
import type { Endpoint } from '../../shared/endpoint.js';
import { describeError } from '../../shared/log.js';
import type { SourceState } from '../../shared/node/status.js';
import { answers, createRequest } from '../../shared/protocol/exchange.js';
import { encodePacket, MODE_SERVER, type Packet } from '../../shared/protocol/packet.js';
import type { Seconds } from '../../shared/time.js';
import type { SealedRequest, Unready } from '../keys/authenticator.js';
import type { Credentials } from '../keys/credentials.js';
import { KeyAuthenticator } from '../keys/key-authenticator.js';
import type { GroupOwner } from '../model/source.js';
import type { NtpContext } from '../ntp/ntp-context.js';
import { NtpSource } from '../ntp/ntp-source.js';
import { FoundGroup, keyIdOf } from './found-group.js';

const ANSWER_WAIT: Seconds = 4;
/** Keeps a timer that fires a little early from costing a whole interval. */
const TIMER_SLACK: Seconds = 0.1;
/** With `iburst`, the pace of the first pass through the rings. */
const BURST_INTERVAL: Seconds = 2;

/** One search: asks a group in widening rings, and polls those who answer as any server. */
export class ManycastGroup extends FoundGroup {
  lookupTrouble: string | undefined = 'no manycast server has answered';
  private ring = 0;
  /** Passes through all rings since the node last had enough servers. */
  private passes = 0;
  private isFirstPass = true;
  private askedAt: Seconds = -Infinity;
  private request: (SealedRequest & { header: Packet }) | undefined;
  private timer: Timer | undefined;
  private endWatch: (() => void) | undefined;

  constructor(context: NtpContext, terms: DiscoveryConfig, owner: GroupOwner) {
    super(context, terms, owner, MODE_SERVER);
  }

  override start(): void {
    super.start();
    this.lookIn(0);
  }

  override stop(): void {
    super.stop();
    this.timer?.cancel();
    this.endWatch?.();
  }

  protected configOf(): SourceConfig {
    return this.config;
  }

  /** When all places are taken, a server that adds nothing makes room for a better one. */
  protected override isPoor(state: SourceState | undefined): boolean {
    const hasSpare = this.isFull && this.working > this.quota.minClock;
    return super.isPoor(state) || (hasSpare && state === 'not-combined');
  }

  protected receive(packet: Packet, { data, from }: DivertedPacket): void {
    const { request, config } = this;
    if (!request || this.now - this.askedAt > ANSWER_WAIT || !answers(packet, request.header)) return;
    const own = this.selectionStatus;
    const fault =
      (request.check(packet, data) === 'authentic' ? undefined : 'its answer fails authentication') ??
      this.accessFault(from, keyIdOf(config), packet.version) ??
      // Equals that followed each other would count their strata up together.
      (own.kind === 'source' && packet.stratum >= own.stratum ? 'its stratum is not below ours' : undefined);
    if (fault) return this.passOver(from, fault);
    if (from.port !== config.port || !this.admits(packet, from)) return;
    this.add(new NtpSource(this.context, config, from, this), config.iburst);
    this.context.onChange();
  }

  /** On trial, the node's stratum comes from sources that it may be about to give up. */
  private get selectionStatus(): Pick<Reference, 'kind' | 'leap' | 'stratum'> {
    return this.owner.isOnTrial ? { kind: 'none', leap: 3, stratum: 0 } : this.context.clock.reference();
  }

  private get working(): number {
    return this.owner.members.filter(
      ({ reach, fault, isFirstReplyDue }) => isFirstReplyDue || (reach.register !== 0 && !fault),
    ).length;
  }

  private lookIn(delay: Seconds): void {
    this.timer = this.context.platform.timers.after(delay, () => this.look());
  }

  private look(): void {
    const { minClock, beacon } = this.quota;
    const { minPoll, maxPoll, iburst } = this.config;
    const isShort = this.working < minClock;
    // A node that has some time need not press for more.
    const patience = this.working === 0 ? minPoll : Math.min(minPoll + this.passes, maxPoll);
    const isHurried = iburst && this.isFirstPass;
    const wait = isShort ? (isHurried ? 0 : 2 ** patience) : 2 ** beacon;
    if (!isShort) {
      this.passes = 0;
      this.isFirstPass = false;
    }
    if (!this.isFull && this.now - this.askedAt >= wait - TIMER_SLACK) this.askRing(isShort);
    this.lookIn(iburst && this.isFirstPass ? Math.min(BURST_INTERVAL, 2 ** minPoll) : 2 ** minPoll);
  }

  /** A beacon goes as far as the ring that last sufficed. */
  private askRing(widens: boolean): void {
    const rings = [...new Set(this.quota.ttls.map((ttl) => Math.min(ttl, this.terms.maxTtl)))];
    if (widens && this.askedAt > -Infinity) this.ring++;
    if (this.ring >= rings.length) {
      this.ring = 0;
      this.passes++;
      this.isFirstPass = false;
    }
    this.askedAt = this.now;
    try {
      this.ask(rings[this.ring] ?? this.terms.maxTtl);
    } catch (error) {
      this.lookupTrouble = `no request can be sent: ${describeError(error)}`;
    }
  }

  private ask(ttl: number): void {
    const { context, config, localPort } = this;
    const to = { address: config.host, port: config.port };
    const cookie = Buffer.from(context.platform.random.bytes(8)).readBigUInt64BE() || 1n;
    // Servers answer only if their stratum is no worse than the one in the request.
    const { leap, stratum } = this.selectionStatus;
    const header = { ...createRequest(cookie, config.minPoll), leap, stratum, version: config.version ?? 4 };
    const sealed = this.seal(header, to);
    if ('cause' in sealed) throw new Error(sealed.cause);
    this.request = { ...sealed, header };
    // Other servers may answer the same request, so it says nothing that ours has heard it.
    this.endWatch?.();
    this.endWatch = context.server.watchRequest(cookie, () => undefined);
    context.server.send({ data: sealed.data, to, localPort, ttl });
  }

  /** A key's address list is about servers, so it applies to those who answer and not to the group. */
  private seal(header: Packet, server: Endpoint): SealedRequest | Unready {
    const keyId = keyIdOf(this.config);
    if (keyId === undefined) return { server, data: encodePacket(header), check: () => 'authentic' };
    const { crypto } = this.context.platform;
    const findKey = (id: number): ReturnType<Credentials['key']> => this.credentials().key(id);
    return new KeyAuthenticator({ crypto, server, keyId, version: this.config.version, findKey }).seal(
      header,
    );
  }
}
