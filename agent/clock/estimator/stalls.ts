/** Before any sample: how often a stall begins and how often one goes on, and how many samples that is worth. */
const BEGIN_CHANCE = 0.01;
const BEGIN_SAMPLES = 30;
const GO_ON_CHANCE = 0.5;
const GO_ON_SAMPLES = 3;
const STALL_MEMORY = 200;
const MOST_CHANCE = 0.95;

/** Learns how often the trips in one direction wait far longer than usual, and whether that comes in spells. */
export class Stalls {
  /** How likely it is that the last trip was stalled. */
  private last = 0;
  private readonly afterUsual = { trips: 0, stalls: 0 };
  private readonly afterStall = { trips: 0, stalls: 0 };

  /** Of the next trip. */
  get chance(): number {
    const { afterUsual, afterStall, last } = this;
    const begins = (afterUsual.stalls + BEGIN_CHANCE * BEGIN_SAMPLES) / (afterUsual.trips + BEGIN_SAMPLES);
    const goesOn = (afterStall.stalls + GO_ON_CHANCE * GO_ON_SAMPLES) / (afterStall.trips + GO_ON_SAMPLES);
    return Math.min(begins + last * (goesOn - begins), MOST_CHANCE);
  }

  note(stalled: number): void {
    count(this.afterUsual, 1 - this.last, stalled);
    count(this.afterStall, this.last, stalled);
    this.last = stalled;
  }
}

function count(tally: { trips: number; stalls: number }, share: number, stalled: number): void {
  tally.trips += share - tally.trips / STALL_MEMORY;
  tally.stalls += share * stalled - tally.stalls / STALL_MEMORY;
}
