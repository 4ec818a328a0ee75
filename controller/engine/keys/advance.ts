import type { Timestamp } from '../model/node-record.js';
import { hasWatchedEnough, holds, type RingInput, type RingMember } from './input.js';
import { freshKeys, type Keys, rotated } from './ring.js';
import type { Laggard, RingState } from './state.js';

/**
 * Takes the ring at most one generation on. Neighbouring generations open each other's cookies, since each
 * issues with a key that the other holds. So the next is made only when every member has this one.
 */
export function advance(input: RingInput, before: RingState): RingState {
  const { terms, members, random, now } = input;
  const state = takeRoll(input, before);
  if (terms.isHeld) return state;
  const demanded = terms.demand?.generation === state.generation ? terms.demand.action : undefined;
  const isVoid = demanded === 'replace' || isNew(terms.replaceToken, state.replaceToken);
  if (isVoid && members.some(({ answers }) => answers)) {
    const replaceToken = terms.replaceToken ?? state.replaceToken;
    return { ...succeed(input, state, freshKeys(random)), replaceToken };
  }
  const isDue =
    demanded === 'rotate' ||
    isNew(terms.rotateToken, state.rotateToken) ||
    now >= (nextRotation(input, state) ?? Infinity);
  return isDue && isEverywhere(input, state) ? succeed(input, state, rotated(state.keys, random)) : state;
}

/** Null while the ring is suspended or still on its way to the members. */
export function nextRotation({ terms }: RingInput, { settledAt }: RingState): Timestamp | null {
  return terms.suspend || settledAt === null ? null : settledAt + terms.interval * 1000;
}

/** The generation after next is the first that this one cannot work with, and it comes no sooner. */
export function staleAt({ terms }: RingInput, { madeAt, settledAt }: RingState): Timestamp | null {
  return terms.suspend ? null : Math.floor((settledAt ?? madeAt) + 2 * terms.interval * 1000);
}

function isNew(token: string | null, actedOn: string | null): boolean {
  return token !== null && token !== actedOn;
}

/** With no member to show for it, rotating would only push out the keys that the members do hold. */
function isEverywhere({ members }: RingInput, state: RingState): boolean {
  const isWaiting = state.behind.some(({ standing }) => standing === 'waiting');
  return !isWaiting && members.some((member) => holds(member, state));
}

function succeed(input: RingInput, state: RingState, keys: Keys): RingState {
  return takeRoll(input, {
    ...state,
    generation: state.generation + 1,
    keys,
    madeAt: input.now,
    settledAt: null,
    rotateToken: input.terms.rotateToken ?? state.rotateToken,
  });
}

/** Times in the future come from a clock that was ahead, and would put rotation off. */
function takeRoll(input: RingInput, state: RingState): RingState {
  const { members, now } = input;
  const known = new Map(state.behind.map((laggard) => [laggard.name, laggard]));
  const behind = members
    .filter((member) => !holds(member, state))
    .map((member) => laggardOf(input, member, known.get(member.name)));
  const next = { ...state, behind, madeAt: Math.min(state.madeAt, now) };
  const settledAt = state.settledAt ?? (isEverywhere(input, next) ? now : null);
  return { ...next, settledAt: settledAt === null ? null : Math.min(settledAt, now) };
}

function laggardOf(input: RingInput, { name, answers }: RingMember, known: Laggard | undefined): Laggard {
  const { now, terms } = input;
  if (!known || (known.standing === 'silent' && answers)) return { name, since: now, standing: 'waiting' };
  const since = Math.min(known.since, now);
  const isLate = now - since >= terms.deadline * 1000 && hasWatchedEnough(input);
  if (known.standing === 'waiting' && !isLate) return { ...known, since };
  return { name, since, standing: answers ? 'failing' : 'silent' };
}
