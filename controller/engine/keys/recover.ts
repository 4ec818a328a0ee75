import { hasWatchedEnough, holds, type RingInput, strangers } from './input.js';
import { freshKeys } from './ring.js';
import { RING_VERSION, type RingState, stateOf } from './state.js';

/** The ring to go on with, or why there can be none yet. */
export type Recovery = { state: RingState } | { blocked: string };

/** Squares the stored state with what the members hold, which may be newer, or another ring altogether. */
export function recover(input: RingInput): Recovery {
  const { state: own, members } = input;
  const unknown = strangers(own, members);
  if (own && unknown.length === 0) return { state: own };
  const fresh = freshState(input);
  const copies = unknown.map(({ kept }) => kept && stateOf(kept, fresh));
  const [best] = copies
    .filter((copy) => copy !== undefined)
    .toSorted(
      (a, b) =>
        b.generation - a.generation || support(input, b) - support(input, a) || b.updatedAt - a.updatedAt,
    );
  const unread = unknown.filter(
    (member, index) => !copies[index] && (member.held?.generation ?? 0) > (best?.generation ?? -1),
  );
  const mayWait = input.terms.isOneRun === true || input.watched < input.terms.deadline;
  const blocked = mayWait && doubt(input, best, unread.map(nameOf));
  if (blocked) return { blocked };
  const winner = own && (!best || outranks(input, own, best)) ? own : (best ?? fresh);
  // A member never goes back to a lower generation, so the same keys must outnumber every rival.
  const rivals = strangers(winner, members).map(({ held }) => held?.generation ?? 0);
  return { state: rivals.length > 0 ? { ...winner, generation: Math.max(...rivals) + 1 } : winner };
}

function nameOf({ name }: { name: string }): string {
  return name;
}

function support({ members }: RingInput, state: RingState): number {
  return members.filter((member) => holds(member, state)).length;
}

/** A later form of our own ring is taken. Between two rings, the one that voids fewer cookies stays. */
function outranks(input: RingInput, own: RingState, other: RingState): boolean {
  if (other.generation === own.generation) return support(input, own) >= support(input, other);
  const isDescendant = other.keys.some(({ secret }) => secret === own.keys[2].secret);
  return !isDescendant && support(input, own) > support(input, other);
}

/** Why the ring in use may be one that we have not seen. It is worth waiting for, up to the deadline. */
function doubt(input: RingInput, best: RingState | undefined, unread: string[]): string | undefined {
  const { state: own, members } = input;
  if (own && support(input, own) > 0) return undefined;
  if (unread.length > 0) return `the ring on ${unread.join(', ')} cannot be read back`;
  const absent = members.filter(({ answers }) => !answers);
  // A member that waits for the ring may have been left behind long ago, so it vouches for nothing.
  const isVouchedFor = best && members.some((member) => holds(member, best) && !member.held?.awaited);
  const isMinority = 2 * absent.length < members.length && hasWatchedEnough(input);
  const wouldInvent = input.terms.isOneRun === true && !own && !best;
  if (absent.length === 0 || isVouchedFor || (isMinority && !wouldInvent)) return undefined;
  return `the ring in use may be on ${absent.map(nameOf).join(', ')}, from which there is no answer`;
}

function freshState({ now, terms, random }: RingInput): RingState {
  return {
    version: RING_VERSION,
    generation: 1,
    keys: freshKeys(random),
    madeAt: now,
    settledAt: null,
    behind: [],
    rotateToken: terms.rotateToken,
    replaceToken: terms.replaceToken,
    updatedAt: now,
  };
}
