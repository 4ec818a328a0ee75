import { kissCode } from '../protocol/exchange.js';
import { MODE_ACTIVE } from '../protocol/packet.js';
import type { Reply, Silence } from './association.js';
import type { SourceContext } from './context.js';
import type { Outcome } from './exchange-record.js';
import type { NtpSource } from './ntp-source.js';
import { wouldServe } from './own-server.js';
import { OWN_SERVER } from './reachability.js';
import { logMeasurement, logStatistics } from './source-journal.js';

const LONGEST_POLL = 24;
/** `filter` and `maxdelayquant` pass over most samples on purpose. */
const HARMLESS: Outcome[] = ['gathered', 'maxdelayquant', 'redundant'];

/** Draws from the result of each poll what follows for a source's reach, its pace and the logs. */
export class ReplyReview {
  constructor(
    private readonly context: SourceContext,
    private readonly source: NtpSource,
  ) {}

  note(result: Reply | Silence): void {
    if ('packet' in result) this.noteReply(result);
    else this.noteSilence(result);
  }

  noteUnsent(cause: string): void {
    const { reach, polling, config } = this.source;
    const isOwn = config.authentication?.mode === 'nts' && wouldServe(this.context, this.source, 'nts-ke');
    reach.noteMiss(isOwn ? OWN_SERVER : cause);
    polling.onSilence(reach.missed);
  }

  welcomeBack(): void {
    const { polling, config, estimator, mode } = this.source;
    polling.hurry();
    if (config.iburst && !estimator.ready && mode.endsWith('online')) polling.startBurst();
  }

  private noteSilence(silence: Silence): void {
    const { reach, polling } = this.source;
    const isOwn = silence.isOwn ?? (!silence.refused && wouldServe(this.context, this.source, 'ntp'));
    reach.noteSilence({ ...silence, isOwn });
    polling.onSilence(reach.missed);
    if (this.source.mode === 'offline') return;
    // It takes a second NAK to renew the cookies, and that should not be an interval away.
    if (silence.refused === 'nak' && reach.missed <= 2) polling.retrySoon();
    else if (reach.register !== 0) polling.onPoorSample();
  }

  private noteUseless(complaint: string): void {
    this.source.reach.noteUseless(complaint);
    if (this.source.mode !== 'offline') this.source.polling.onPoorSample();
  }

  private noteKiss(code: string, poll: number): void {
    const { reach, polling, label } = this.source;
    const isRate = code === 'RATE';
    const complaint = isRate ? 'it asks us to poll less often (RATE)' : `it refuses to serve us (${code})`;
    if (reach.complaint !== complaint) this.context.log.warn(`Received KoD ${code} from ${label}`);
    reach.noteMiss(complaint);
    polling.onKiss(isRate ? poll : LONGEST_POLL);
  }

  private noteReply(reply: Reply): void {
    const { source } = this;
    const { packet, times } = reply;
    const kiss = kissCode(packet);
    if (kiss === 'RATE' || kiss === 'DENY' || kiss === 'RSTR') return this.noteKiss(kiss, packet.poll);

    if (source.reach.register === 0 && source.reach.missed > 0) this.welcomeBack();
    source.reach.noteReply();
    source.packets.valid++;
    source.stamps.transmit[times.sent.origin]++;
    source.stamps.receive[times.received.origin]++;
    source.timestamping = { transmit: times.sent.origin, receive: times.received.origin };
    source.localAddress = reply.localAddress;
    if (packet.mode === MODE_ACTIVE) source.polling.onPeerPoll(packet.poll);
    this.noteTime(reply);
  }

  private noteTime(reply: Reply): void {
    const { context, source } = this;
    const { intake, polling } = source;
    const leapSeconds = context.leapSeconds();
    if (leapSeconds === undefined) return;
    const wasFaulty = intake.fault !== undefined;
    const { estimate: before, ready: wasReady } = intake.estimator;
    const occasion = { address: source.endpoint.address, request: source.packets.sent, leapSeconds };
    const outcome = intake.take(reply, occasion);
    if (outcome) logMeasurement(context, source, outcome, reply);
    if (intake.fault) {
      if (!wasFaulty) polling.hurry();
      return this.noteUseless(intake.fault);
    }
    if (wasFaulty && !wasReady) this.welcomeBack();
    if (outcome && this.noteOutcome(outcome)) logStatistics(context, source, before);
  }

  /** True if the estimate is new. */
  private noteOutcome(outcome: Outcome): boolean {
    const { intake, polling, reach, packets, config } = this.source;
    const isAccepted = outcome === 'accepted' || outcome === 'jumped';
    if (outcome === 'held' || outcome === 'jumped') polling.hurry();
    if (isAccepted || HARMLESS.includes(outcome)) reach.noteSample();
    else this.noteUseless(intake.complaintAbout(outcome));
    if (!isAccepted) return false;
    packets.accepted++;
    polling.onSample(intake.estimator.memory / config.filter, intake.lastExchange!.delay);
    return true;
  }
}
