import type { SourceConfig } from '../../shared/config/model/model.js';
import type { Seconds } from '../../shared/time.js';

const BURST_INTERVAL: Seconds = 2;
const INITIAL_BURST = { good: 4, requests: 8 };
/** A rate is trusted for so many times the span that it was measured over. */
const TRUSTED_SPANS = 1.3;
const RETRY_BURST_REQUESTS = 4;
/** Good samples at one interval before a longer one is tried. */
const SAMPLES_TO_RAISE = 8;
/** A silent source is asked less often, but still often enough to notice its return. */
const SILENT_BACKOFF = 3;
/** Only a server on the local network may be asked more than once a second. */
const LOCAL_DELAY: Seconds = 0.01;
/** How far a kiss-o'-death may push the interval beyond `maxpoll`, since anyone on the path can send one. */
const KISS_LIMIT = 10;

type PollSettings = Pick<SourceConfig, 'minPoll' | 'maxPoll' | 'pollTarget' | 'burst'>;

/** Decides when a source is asked next. */
export class Polling {
  private level: number;
  /** The server has asked for no shorter an interval than this. */
  private kissLevel = -Infinity;
  private streak = 0;
  private isLocal = false;
  private burst = { good: 0, requests: 0 };
  /** After the initial burst, its spare requests go at growing intervals while the rate is young. */
  private followUp = { requests: 0, interval: Infinity };
  private retries = 0;
  private peerLevel = Infinity;

  constructor(public settings: PollSettings) {
    this.level = settings.minPoll;
  }

  /** The present interval, as a power of two. */
  get poll(): number {
    const configured = Math.min(Math.max(this.level, this.settings.minPoll), this.settings.maxPoll);
    return Math.max(configured, this.kissLevel, this.isLocal ? -Infinity : 0);
  }

  /** From 0 to 1: how near the next chance of a longer interval is. */
  get progress(): number {
    return this.streak / SAMPLES_TO_RAISE;
  }

  get isBursting(): boolean {
    return this.burst.good > 0 && this.burst.requests > 0;
  }

  get interval(): Seconds {
    const shortest = Math.max(this.settings.minPoll, this.kissLevel, this.isLocal ? -Infinity : 0);
    const level = Math.min(this.poll, Math.max(this.peerLevel, shortest));
    return Math.min(
      2 ** level,
      this.isBursting ? BURST_INTERVAL : this.followUp.requests > 0 ? this.followUp.interval : Infinity,
    );
  }

  startBurst(size: { good: number; requests: number } = INITIAL_BURST): void {
    if (this.kissLevel > -Infinity) return;
    this.burst = { ...size };
    this.followUp = { requests: size === INITIAL_BURST ? size.requests : 0, interval: Infinity };
  }

  endBurst(): void {
    this.followUp.requests = 0;
    this.burst = { good: 0, requests: 0 };
  }

  /** A peer gets a sample only for each packet of ours, so we keep up with it as far as `minpoll` allows. */
  onPeerPoll(poll: number): void {
    this.peerLevel = poll;
  }

  onRequest(): void {
    this.followUp.requests--;
    if (this.isBursting) this.burst.requests--;
    else this.retries = 0;
  }

  /** `memory` is for how long a sample stays useful: the aim is `polltarget` samples in that time. */
  onSample({ memory, span }: { memory: Seconds; span: Seconds }, delay: Seconds): void {
    const wasFollowUp = !this.isBursting && this.followUp.requests > 0;
    this.burst.good--;
    this.isLocal = delay < LOCAL_DELAY;
    this.followUp.interval = TRUSTED_SPANS * Math.max(span, BURST_INTERVAL);
    if (!this.isBursting && this.followUp.interval >= 2 ** this.poll) this.followUp.requests = 0;
    const target = Math.log2(memory / this.settings.pollTarget);
    if (target < this.poll - 0.5) this.moveTo(this.poll - 1);
    else if (!wasFollowUp && ++this.streak >= SAMPLES_TO_RAISE) this.endStreak(target >= this.poll + 1);
  }

  /** The source's time is in doubt, or it has just returned. */
  pollSooner(): void {
    this.moveTo(this.settings.minPoll);
  }

  /** With `burst`, asks again soon, as long as the average interval stays at or above `minpoll`. */
  onPoorSample(): void {
    const allowed = Math.min(2 ** (this.poll - this.settings.minPoll), RETRY_BURST_REQUESTS);
    if (!this.settings.burst || this.retries + 1 >= allowed) return;
    this.retries++;
    this.retrySoon();
  }

  askSoon(): void {
    if (this.followUp.requests <= 0 && this.kissLevel === -Infinity)
      this.followUp = { requests: 1, interval: Math.max(2 ** this.settings.minPoll, 1) };
  }

  retrySoon(): void {
    if (!this.isBursting && this.kissLevel === -Infinity) this.burst = { good: 1, requests: 1 };
  }

  onSilence(missed: number): void {
    if (missed % SAMPLES_TO_RAISE !== 0) return;
    this.isLocal = false;
    this.peerLevel = Infinity;
    if (this.poll < Math.max(this.settings.minPoll, 0) + SILENT_BACKOFF) this.moveTo(this.poll + 1);
  }

  onKiss(asked: number): void {
    const limit = Math.max(this.settings.maxPoll, KISS_LIMIT);
    this.kissLevel = Math.min(Math.max(this.poll + 1, asked), limit);
    this.endBurst();
    this.streak = 0;
  }

  private endStreak(raise: boolean): void {
    if (this.kissLevel > -Infinity) {
      this.kissLevel = this.kissLevel > this.settings.minPoll + 1 ? this.kissLevel - 1 : -Infinity;
    }
    this.moveTo(raise ? this.level + 1 : this.level);
  }

  private moveTo(level: number): void {
    this.level = Math.min(Math.max(level, this.settings.minPoll), this.settings.maxPoll);
    this.streak = 0;
  }
}
