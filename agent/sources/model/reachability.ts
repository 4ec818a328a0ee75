const OFFLINE = 'it is offline';
export const OWN_SERVER = 'it is this node itself';

/** How a source's latest polls went, and why. */
export class Reachability {
  /** One bit for each of the last eight polls. */
  register = 0;
  /** Polls in a row that gave no sample. */
  failures = 0;
  /** Polls in a row that gave no reply. */
  missed = 0;
  /** Why the last poll gave no sample, as a clause. */
  complaint: string | undefined;

  /** The last poll led back to this node, and no other server has answered any of the last eight. */
  get isOwnServer(): boolean {
    return this.register === 0 && this.complaint === OWN_SERVER;
  }

  noteReply(): void {
    this.register = ((this.register << 1) | 1) & 0xff;
    this.missed = 0;
  }

  /** A complaint from before says more than that the source went offline, so it stays. */
  noteOnline(isOnline: boolean): void {
    if (!isOnline) this.complaint ??= OFFLINE;
    else if (this.complaint === OFFLINE) this.complaint = undefined;
  }

  noteSample(): void {
    this.failures = 0;
    this.complaint = undefined;
  }

  /** A reply came, and was of no use. */
  noteUseless(complaint: string): void {
    this.failures++;
    this.complaint = complaint;
  }

  noteMiss(complaint: string): void {
    this.register = (this.register << 1) & 0xff;
    this.missed++;
    this.noteUseless(complaint);
  }
}
