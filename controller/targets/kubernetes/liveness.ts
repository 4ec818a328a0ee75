import type { Seconds } from '../../../agent/shared/time.js';

export const MISSED_HEARTBEATS = 3;
/** The longest that an agent waits before it tries an API server again. */
const AGENT_BACK_OFF_MS = 20_000;

export interface LivenessOptions {
  heartbeat: Seconds;
  /** Asks for the node's heartbeat to be read afresh, and for `confirm` or `excuse` to be called. */
  onOverdue: (node: string) => void;
  onChange: (node: string) => void;
}

interface Pulse {
  heartbeat: string;
  standing: 'alive' | 'overdue' | 'silent';
  timer: NodeJS.Timeout | undefined;
}

/** Tells silent nodes by this process's monotonic clock. A heartbeat is only compared, since its clock may be wrong. */
export class Liveness {
  private readonly pulses = new Map<string, Pulse>();
  private readonly patienceMs: number;
  /** A term may begin with the end of an outage. */
  private graceEnds = performance.now() + AGENT_BACK_OFF_MS;

  constructor(private readonly options: LivenessOptions) {
    this.patienceMs = MISSED_HEARTBEATS * options.heartbeat * 1000;
  }

  /** `knownSilent` is the heartbeat after which an earlier leader heard no more. */
  see(node: string, heartbeat: string, knownSilent?: string): void {
    const known = this.pulses.get(node);
    if (known?.heartbeat === heartbeat) return;
    clearTimeout(known?.timer);
    const isSilent = !known && heartbeat === knownSilent;
    const pulse: Pulse = { heartbeat, standing: isSilent ? 'silent' : 'alive', timer: undefined };
    this.pulses.set(node, pulse);
    if (!isSilent) this.arm(node, pulse, known ? 0 : this.graceLeft());
    if (known?.standing === 'silent') this.options.onChange(node);
  }

  /** The API server itself has shown the node's heartbeat. If that was news, the node is no longer overdue. */
  confirm(node: string): void {
    const pulse = this.pulses.get(node);
    if (pulse?.standing !== 'overdue') return;
    pulse.standing = 'silent';
    this.options.onChange(node);
  }

  /** The API server is out of reach, so silence says nothing about the node. */
  excuse(node: string): void {
    this.graceEnds = performance.now() + AGENT_BACK_OFF_MS;
    const pulse = this.pulses.get(node);
    if (pulse?.standing === 'overdue') this.arm(node, pulse, this.graceLeft());
  }

  /** The node's last heartbeat, if it has been silent since. */
  silentAfter(node: string): string | undefined {
    const pulse = this.pulses.get(node);
    return pulse?.standing === 'silent' ? pulse.heartbeat : undefined;
  }

  forget(node: string): void {
    clearTimeout(this.pulses.get(node)?.timer);
    this.pulses.delete(node);
  }

  stop(): void {
    for (const node of this.pulses.keys()) this.forget(node);
  }

  private graceLeft(): number {
    return Math.max(0, this.graceEnds - performance.now());
  }

  private arm(node: string, pulse: Pulse, graceMs: number): void {
    pulse.standing = 'alive';
    pulse.timer = setTimeout(() => {
      pulse.standing = 'overdue';
      this.options.onOverdue(node);
    }, this.patienceMs + graceMs).unref();
  }
}
