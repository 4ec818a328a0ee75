import type { Timekeeper } from '../../daemon/timekeeper/timekeeper.js';
import type { Source } from '../../sources/model/source.js';
import { type Associations, clockSourceOf, isReachable, type NtpqAssociation } from './associations.js';
import { PEER_EVENTS, SYSTEM_EVENTS, withEvent } from './status-words.js';

export type NodeEvent =
  | { name: keyof typeof SYSTEM_EVENTS; association?: undefined; status: number }
  | { name: keyof typeof PEER_EVENTS; association: NtpqAssociation; status: number };

interface State {
  peer: NtpqAssociation | undefined;
  steps: number;
  isLeapArmed: boolean;
  leapSeconds: number;
}

/** Finds ntpd's events in how the node changes, and keeps them for the status words. */
export class EventWatch {
  private events = 0;
  private state: State | undefined;

  constructor(
    private readonly timekeeper: Timekeeper,
    private readonly associations: Associations,
    private readonly onEvent: (event: NodeEvent) => void,
  ) {}

  systemStatus(): number {
    const source = clockSourceOf(this.associations.systemPeer?.subject);
    return (this.timekeeper.reference().leap << 14) | (source << 8) | this.events;
  }

  review(): void {
    const { discipline, leaps } = this.timekeeper;
    const { leapSeconds } = discipline.steering;
    if (!this.state) this.noteSystem('restart');
    this.reviewAssociations();
    const peer = this.associations.systemPeer;
    const now = { peer, steps: discipline.steps, isLeapArmed: leaps.pending !== undefined, leapSeconds };
    const before = this.state ?? { ...now, peer: undefined, isLeapArmed: false };
    this.state = now;
    if (peer && peer !== before.peer) this.notePeer(peer, 'sys_peer');
    const hasLeapt = leapSeconds !== before.leapSeconds;
    if (hasLeapt) this.noteSystem('leap_event');
    else if (now.steps !== before.steps) this.noteSystem('clock_step');
    if (!peer !== !before.peer) this.noteSystem(peer ? 'clock_sync' : 'no_sys_peer');
    if (!hasLeapt && now.isLeapArmed !== before.isLeapArmed)
      this.noteSystem(now.isLeapArmed ? 'leap_armed' : 'leap_disarmed');
  }

  /** After a packet, which changes no other source. Undefined for a source that is only on trial. */
  reviewSource(source: Source): NtpqAssociation | undefined {
    const known = this.associations.of(source);
    if (known) this.reviewReach(known);
    else this.review();
    return this.associations.of(source);
  }

  private reviewAssociations(): void {
    const { added, removed } = this.associations.refresh();
    for (const association of removed) this.notePeer(association, 'demobilize');
    for (const association of added) this.notePeer(association, 'mobilize');
    for (const association of this.associations.all) this.reviewReach(association);
  }

  private reviewReach(association: NtpqAssociation): void {
    if (isReachable(association.subject) === association.wasReachable) return;
    association.wasReachable = !association.wasReachable;
    this.notePeer(association, association.wasReachable ? 'reachable' : 'unreachable');
  }

  private noteSystem(name: keyof typeof SYSTEM_EVENTS): void {
    this.events = withEvent(this.events, SYSTEM_EVENTS[name]);
    this.onEvent({ name, status: this.systemStatus() });
  }

  private notePeer(association: NtpqAssociation, name: keyof typeof PEER_EVENTS): void {
    association.events = withEvent(association.events, PEER_EVENTS[name]);
    this.onEvent({ name, association, status: this.associations.statusOf(association) });
  }
}
