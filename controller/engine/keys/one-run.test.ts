import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { stepRing } from './step.js';

const TERMS = {
  interval: 60,
  deadline: 1,
  suspend: false,
  rotateToken: 'r',
  replaceToken: 'x',
  isOneRun: true,
};
const member = (name, answers = true, held?) => ({ name, answers, held });

function turn(terms, state, members, now = 0) {
  return stepRing({
    name: 'core',
    terms: { ...TERMS, ...terms },
    state,
    members,
    now,
    watched: 3600,
    random: randomBytes,
  });
}

it('makes no ring while any member is unseen, however long it has watched', () => {
  const { state, report } = turn({}, undefined, [member('a'), member('b'), member('c', false)]);
  expect([state, report.blocked]).toEqual([undefined, expect.stringContaining('may be on c')]);
});

it('acts on a demand once, leaves the tokens alone, and does nothing while held', () => {
  const { state } = turn({}, undefined, [member('a')]);
  const demand = { action: 'replace', generation: 1 };
  expect(turn({ demand, isHeld: true }, state, [member('a')]).state.generation).toBe(1);
  const replaced = turn({ demand, rotateToken: null, replaceToken: null }, state, [member('a')]).state;
  expect(replaced).toMatchObject({ generation: 2, rotateToken: 'r', replaceToken: 'x' });
  expect(turn({ demand }, replaced, [member('a')]).state.generation).toBe(2);
});
