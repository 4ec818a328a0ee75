import { expect, test } from 'vitest';
import { configFrom } from '../shared/config/load.js';
import { createLab, servers } from '../simulation/lab.fixture.js';

const addresses = (count, subnet = 1) =>
  Array.from({ length: count }, (_, index) => `10.${subnet}.${index >> 7}.${(index % 128) + 1}`);

/** How often each action looks at a line's members or a source's address, on a node with `count` sources. */
async function workWith(count) {
  const lab = createLab();
  const { daemon, host } = await lab.node(servers(addresses(count)));
  const { timekeeper } = daemon;
  let looks = 0;
  const watch = (owner, field) => {
    const value = owner[field];
    Object.defineProperty(owner, field, { get: () => (looks++, value) });
  };
  for (const source of timekeeper.sources.members) watch(source, 'contact');
  for (const { group } of timekeeper.sources.lines) watch(group, 'members');
  const doubled = configFrom(servers([...addresses(count), ...addresses(count, 2)]));
  const actions = {
    selection: () => timekeeper.reselect(),
    status: () => daemon.status(),
    dump: () => timekeeper.dump(),
    trial: () => timekeeper.propose(doubled, host.files, true),
    reload: () => timekeeper.adopt(doubled),
  };
  return Object.entries(actions).map(([name, act]) => {
    looks = 0;
    act();
    return { name, looks };
  });
}

test('ten times the sources take ten times the work', async () => {
  const [usual, large] = [await workWith(20), await workWith(200)];
  for (const [index, { name, looks }] of large.entries()) {
    expect(looks, name).toBeGreaterThan(0);
    expect(looks / usual[index].looks, name).toBeLessThan(12);
  }
});

test('a source that has left its line is found no more, and frees its address', async () => {
  const { daemon } = await createLab().node(servers(addresses(2)));
  const { sources } = daemon.timekeeper;
  const [source] = sources.members;
  expect(sources.lineOf(source)).toBe(sources.lines[0]);
  expect(sources.isTaken('contact', source.contact)).toBe(true);
  sources.lines[0].group.remove(source);
  expect(sources.lineOf(source)).toBeUndefined();
  expect(sources.isTaken('contact', source.contact)).toBe(false);
});
