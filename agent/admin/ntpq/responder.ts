import type { SymmetricKey } from '../../platform/crypto.js';
import type { DivertedPacket } from '../../platform/serving-ports.js';
import type { NtpdConfig, RestrictFlag } from '../../shared/config/model/model-ntpd.js';
import type { Endpoint } from '../../shared/endpoint.js';
import { describeError } from '../../shared/log.js';
import type { Seconds } from '../../shared/time.js';
import { isTrusted } from '../../sources/keys/configured-keys.js';
import type { NodeView } from './node-view.js';
import { OPCODES, Queries } from './queries.js';
import {
  type ControlAnswer,
  ControlRefusal,
  type ControlRequest,
  decodeRequest,
  encodeAnswer,
  FRAGMENT_SIZE,
  isSignedWith,
  MAX_FRAGMENTS,
} from './wire.js';

const CURRENT_VERSION = 4;

/** Decides who gets an answer to mode 6, and sends it. */
export class NtpqResponder {
  private readonly limit = new RateLimit();
  private readonly queries: Queries;
  private hasReportedFault = false;

  constructor(private readonly view: NodeView) {
    this.queries = new Queries(view);
  }

  receive({ data, from, to }: DivertedPacket): void {
    const { counters, platform, timekeeper } = this.view;
    const flags = this.view.service.restrictionsOf(from);
    const request = decodeRequest(data);
    counters.queries.received++;
    const obstacle = this.obstacleTo(request, from, flags);
    if (obstacle) counters.queries[obstacle]++;
    if (obstacle || !request) return;

    const key = this.signerOf(request);
    const isUntrusted = !key && flags.includes('notrust');
    if (!key && request.mac) counters.queries.badauth++;
    else counters.queries[isUntrusted ? 'restricted' : 'processed']++;
    if (isUntrusted) return;
    const answer = this.answer(request, from, key);
    if (!answer) return;
    const { leap } = timekeeper.reference();
    this.send(encodeAnswer(request, answer, { leap, key, crypto: platform.crypto }), from, to);
  }

  close(): void {
    this.queries.close();
  }

  private obstacleTo(
    request: ControlRequest | undefined,
    from: Endpoint,
    flags: RestrictFlag[],
  ): 'restricted' | 'badformat' | 'limited' | undefined {
    if (flags.includes('ignore') || flags.includes('noquery')) return 'restricted';
    if (!request) return 'badformat';
    if (flags.includes('version') && request.version !== CURRENT_VERSION) return 'restricted';
    if (flags.includes('nomrulist') && request.opcode === OPCODES.mruList) return 'restricted';
    if (!flags.includes('limited')) return undefined;
    return this.limit.admits(from.address, this.view.uptime(), this.view.settings()) ? undefined : 'limited';
  }

  /** The trusted key that the request is signed with, if there is one. */
  private signerOf(request: ControlRequest): SymmetricKey | undefined {
    const { timekeeper, platform } = this.view;
    const id = request.mac?.keyId;
    if (id === undefined) return undefined;
    if (!isTrusted(timekeeper.config, id)) return undefined;
    const key = timekeeper.sources.credentials.key(id);
    return typeof key !== 'string' && isSignedWith(request, key, platform.crypto) ? key : undefined;
  }

  private answer(
    request: ControlRequest,
    from: Endpoint,
    key: SymmetricKey | undefined,
  ): ControlAnswer | ControlRefusal | undefined {
    if (request.mac && !key) return new ControlRefusal('permission');
    try {
      this.view.events.review();
      const answer = this.queries.answer(
        request,
        from,
        key !== undefined && key.id === this.view.settings().controlKey,
      );
      return answer && answer.data.length > MAX_FRAGMENTS * FRAGMENT_SIZE
        ? new ControlRefusal('badValue')
        : answer;
    } catch (error) {
      if (error instanceof ControlRefusal) return error;
      // A report that fails must neither stop the clock from being kept, nor let its asker fill the log.
      if (!this.hasReportedFault) this.view.log.error(`Could not answer ntpq: ${describeError(error)}`);
      this.hasReportedFault = true;
      return undefined;
    }
  }

  private send(fragments: Uint8Array[], asker: Endpoint, asked: Endpoint): void {
    try {
      for (const data of fragments) {
        this.view.service.send({ data, to: asker, localPort: asked.port, localAddress: asked.address });
        this.view.counters.queries.sent++;
      }
    } catch (error) {
      // As for a request to a broadcast address, from which nothing can be sent.
      this.view.log.debug(`Could not answer ntpq at ${asker.address}: ${describeError(error)}`);
    }
  }
}

const MAX_ASKERS = 1024;
/** Classic ntpd's limits are made for polls: one `ntpq -p` would exceed them. */
const CLASSIC_LIMIT = { average: 1, burst: 20 };

/** `limited`, for mode 6. Each address has a score: its recent requests per second. */
export class RateLimit {
  /** The one that asked longest ago comes first. */
  private readonly askers = new Map<string, { at: Seconds; score: number }>();

  /** Counts a request, and says whether it may be answered. */
  admits(address: string, now: Seconds, { flavour, limit }: NtpdConfig): boolean {
    const { average, burst } = flavour === 'classic' ? CLASSIC_LIMIT : limit;
    const last = this.askers.get(address) ?? { at: now, score: 0 };
    const score = last.score * Math.exp((last.at - now) / burst) + 1 / burst;
    this.askers.delete(address);
    if (this.askers.size >= MAX_ASKERS) this.askers.delete(this.askers.keys().next().value!);
    this.askers.set(address, { at: now, score });
    return score <= average;
  }
}
