import { expect, test } from 'vitest';
import { planOf } from '../../engine/rollout/fleet.fixture.js';
import { withoutOversizedRevisions } from './revision-size.js';

function planWith(parts) {
  const plan = planOf({
    a: { revision: 'a' },
    b: { revision: 'b' },
    c: { revision: 'c', resources: ['other'] },
  });
  for (const name of ['a', 'b'])
    plan.nodes.get(name).revision = { ...plan.nodes.get(name).revision, ...parts };
  return withoutOversizedRevisions(plan);
}

test('a revision that fits is left alone', () => {
  expect(planWith({ files: { 'ca.crt': 'x'.repeat(1_000_000) } }).nodes.size).toBe(3);
});

test('secrets count as sealed, and only the nodes concerned are frozen', () => {
  const { nodes, frozen, problems } = planWith({ secrets: { 'server.key': 'x'.repeat(800_000) } });
  expect([[...nodes.keys()], [...frozen.keys()]]).toEqual([['c'], ['a', 'b']]);
  expect(problems).toMatchObject([
    {
      resource: { name: 'all' },
      reason: 'RevisionTooLarge',
      message: 'the revision of node a takes 1042 KiB, and a TimeNode holds 1024 KiB',
      hint: 'its largest part is server.key',
    },
  ]);
});
