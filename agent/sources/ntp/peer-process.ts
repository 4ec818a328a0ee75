import type { SourceConfig } from '../../shared/config/model/model.js';
import { kissCode } from '../../shared/protocol/exchange.js';
import { MODE_ACTIVE } from '../../shared/protocol/packet.js';
import type { Estimate } from '../../shared/sample.js';
import { OWN_SERVER, Reachability } from '../model/reachability.js';
import type { Reply, Silence } from './association.js';
import type { ExchangeRecord, ReplyDisposition, StampCounts } from './exchange-record.js';
import { Polling } from './polling.js';
import { type IntakeContext, SampleIntake } from './sample-intake.js';

const LONGEST_POLL = 24;
/** `filter` and `maxdelayquant` pass over most samples on purpose. */
const HARMLESS: ReplyDisposition[] = ['gathered', 'maxdelayquant', 'redundant'];
const REFUSALS = { nak: 'it refuses our NTS cookies', forged: 'its replies fail authentication' };

/** What the owner of a `PeerProcess` is to do after a poll. */
export type PollAction =
  | { kind: 'warnOfKiss'; code: string }
  | { kind: 'logMeasurement'; reply: Reply; outcome: ReplyDisposition; poll: number; score: number }
  | { kind: 'logStatistics'; before: Estimate | undefined };

/**
 * RFC 5905's peer process. It takes the result of each poll, keeps the source's reach, pace and samples, and returns
 * what to do. It has no timer, socket or log.
 */
export class PeerProcess {
  readonly reach = new Reachability();
  readonly polling: Polling;
  readonly intake: SampleIntake;
  readonly packets = { sent: 0, received: 0, valid: 0, accepted: 0 };
  readonly stamps: StampCounts = {
    transmit: { daemon: 0, kernel: 0, hardware: 0 },
    receive: { daemon: 0, kernel: 0, hardware: 0 },
  };
  timestamping: ExchangeRecord['timestamping'] | undefined;
  localAddress: string | undefined;
  isOnline = true;

  constructor(
    private readonly context: IntakeContext,
    private config: SourceConfig,
  ) {
    this.intake = new SampleIntake(context, config);
    this.polling = new Polling(config);
  }

  /** True once an offline source has finished its burst. */
  get isResting(): boolean {
    return !this.isOnline && !this.polling.isBursting;
  }

  reconfigure(config: SourceConfig): void {
    this.config = this.polling.settings = config;
    this.intake.reconfigure(config);
  }

  /** `address` is where the reply came from. */
  onReply(reply: Reply, address: string): PollAction[] {
    const { reach, polling, stamps } = this;
    const { packet, times } = reply;
    const kiss = kissCode(packet);
    if (kiss === 'RATE' || kiss === 'DENY' || kiss === 'RSTR') return this.onKiss(kiss, packet.poll);

    if (reach.register === 0 && reach.missed > 0) this.onReachable();
    reach.noteReply();
    this.packets.valid++;
    stamps.transmit[times.sent.origin]++;
    stamps.receive[times.received.origin]++;
    this.timestamping = { transmit: times.sent.origin, receive: times.received.origin };
    this.localAddress = reply.localAddress;
    if (packet.mode === MODE_ACTIVE) polling.onPeerPoll(packet.poll);
    return this.takeTime(reply, address);
  }

  onSilence(silence: Silence): void {
    const { reach, polling } = this;
    this.onMiss(describeMiss(silence, reach.missed));
    if (this.isResting) return;
    // It takes a second NAK to renew the cookies, and that should not be an interval away.
    if (silence.refused === 'nak' && reach.missed <= 2) polling.retrySoon();
    else if (reach.register !== 0) polling.onPoorSample();
  }

  /** A poll has given no reply, or could not be made. */
  onMiss(cause: string): void {
    this.reach.noteMiss(cause);
    this.polling.onSilence(this.reach.missed);
  }

  onReachable(): void {
    this.polling.pollSooner();
    if (this.config.iburst && !this.intake.estimator.ready && this.isOnline) this.polling.startBurst();
  }

  private onKiss(code: string, poll: number): PollAction[] {
    const isRate = code === 'RATE';
    const complaint = isRate ? 'it asks us to poll less often (RATE)' : `it refuses to serve us (${code})`;
    const isNews = this.reach.complaint !== complaint;
    this.reach.noteMiss(complaint);
    this.polling.onKiss(isRate ? poll : LONGEST_POLL);
    return isNews ? [{ kind: 'warnOfKiss', code }] : [];
  }

  private onUseless(complaint: string): void {
    this.reach.noteUseless(complaint);
    if (!this.isResting) this.polling.onPoorSample();
  }

  private takeTime(reply: Reply, address: string): PollAction[] {
    const { intake, polling } = this;
    const leapSeconds = this.context.clock.leapSeconds();
    if (leapSeconds === undefined) return [];

    const wasFaulty = intake.fault !== undefined;
    const { estimate: before, ready: wasReady } = intake.estimator;
    const outcome = intake.take(reply, { address, request: this.packets.sent, leapSeconds });
    const actions: PollAction[] = outcome
      ? [{ kind: 'logMeasurement', reply, outcome, poll: polling.poll, score: polling.progress }]
      : [];
    if (intake.fault) {
      if (!wasFaulty) polling.pollSooner();
      this.onUseless(intake.fault);
      return actions;
    }
    if (wasFaulty && !wasReady) this.onReachable();
    return outcome && this.onOutcome(outcome) ? [...actions, { kind: 'logStatistics', before }] : actions;
  }

  /** True if the estimate is new. */
  private onOutcome(outcome: ReplyDisposition): boolean {
    const { intake, polling, reach, packets, config } = this;
    const isAccepted = outcome === 'accepted' || outcome === 'jumped';
    if (outcome === 'held' || outcome === 'jumped') polling.pollSooner();
    if (isAccepted || HARMLESS.includes(outcome)) reach.noteSample();
    else this.onUseless(intake.complaintAbout(outcome));
    if (!isAccepted) return false;
    packets.accepted++;
    const { memory, span } = intake.estimator;
    polling.onSample({ memory: memory / config.filter, span }, intake.lastExchange!.delay);
    return true;
  }
}

function describeMiss({ networkError, refused, isBroadcastMissed, isOwn }: Silence, missed: number): string {
  if (isOwn) return OWN_SERVER;
  if (isBroadcastMissed) return 'no timely broadcast has come';
  const silence = `no reply to ${missed === 0 ? 'the last request' : `${missed + 1} requests`}`;
  return refused ? REFUSALS[refused] : silence + (networkError ? ` (${networkError})` : '');
}
