import type { Shift } from '../../shared/node/revision.js';
import { type Instant, type Seconds, toIsoString } from '../../shared/time.js';

const DAY_MS = 86_400_000;
const MOST_KEPT = 64;
const MOST_SHOWN = 8;
/** The share of `maxShift` by which measuring the way back may differ from the way there. */
const RETURN_TOLERANCE = 0.1;

export interface LedgerEntry extends Shift {
  /** The part of `seconds` that drift does not explain. */
  counted: Seconds;
}

/** A smaller shift is the noise of changing sources, and is not recorded. */
export function smallestShift(maxShift: Seconds): Seconds {
  return Math.min(1e-3, maxShift / 100);
}

/** How far revisions have moved a node's time. Many small edits must not add up to a large one. */
export class ShiftLedger {
  constructor(
    private readonly now: () => Instant,
    readonly entries: LedgerEntry[] = [],
  ) {}

  /** The signed sum of the last day's shifts. */
  get sum(): Seconds {
    return this.counting().reduce((sum, { counted }) => sum + counted, 0);
  }

  record(shift: Omit<LedgerEntry, 'at'>): void {
    this.entries.push({ ...shift, at: toIsoString(this.now()) });
    if (this.entries.length <= MOST_KEPT) return;
    const counts = this.counting().length === this.entries.length;
    const [oldest, next] = [this.entries.shift()!, this.entries[0]!];
    if (counts) next.counted += oldest.counted;
  }

  /** True if `shift` undoes the last shift or the whole day's, or a part of that. It is allowed whatever its size. */
  goesBack(shift: Seconds, maxShift: Seconds): boolean {
    return [this.sum, this.counting().at(-1)?.counted ?? 0].some(
      (made) => made * shift < 0 && Math.abs(shift) <= Math.abs(made) + RETURN_TOLERANCE * maxShift,
    );
  }

  staysWithin(shift: Seconds, maxShift: Seconds): boolean {
    const isNoise = Math.abs(shift) < smallestShift(maxShift);
    return isNoise || Math.abs(this.sum + shift) <= maxShift || this.goesBack(shift, maxShift);
  }

  latest(): Shift[] {
    return this.entries
      .slice(-MOST_SHOWN)
      .map(({ revision, at, seconds, kind }) => ({ revision, at, seconds, kind }));
  }

  /** A first or forced shift says what the right time is, so the count starts again after it. */
  private counting(): LedgerEntry[] {
    const since = Number(this.now() / 1_000_000n) - DAY_MS;
    const start = this.entries.findLastIndex(({ kind }) => kind !== 'tried') + 1;
    return this.entries.slice(start).filter(({ at }) => Date.parse(at) > since);
  }
}
