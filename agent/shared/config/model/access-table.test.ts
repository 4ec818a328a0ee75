import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { expect, test } from 'vitest';
import { chronyPrograms, startChronyd } from '../../../../test/tools/chrony.js';
import { outputOf } from '../../../../test/tools/run.js';
import { resolver } from '../../../platform/linux/resolver.js';
import { request } from '../../../platform/serving.fixture.js';
import { createSocketlessEngine } from '../../../platform/socketless-engine.js';
import { resolveRules } from '../../../serve/access-rules.js';
import { instant } from '../../time.js';
import { configFrom } from '../load.js';
import { allowedRanges } from './access-table.js';

async function verdicts(lines: string[], addresses: string[]) {
  const allowed = allowedRanges(await resolveRules(configFrom(lines.join('\n')).access, resolver, [4, 6]));
  const engine = createSocketlessEngine(1);
  const server = { address: '192.0.2.1', port: 123 };
  engine.configure({ listen: [server], allowed, rateLimit: undefined });
  const times = { received: instant(1n), transmitted: instant(2n), monotonicOffset: instant(0n) };
  return addresses.map(
    (address) => engine.respond(request(), { address, port: 123 }, server, times) !== undefined,
  );
}

test.each([
  ['allow 1.2.3.4; deny 1.2.3.0/24; allow 1.2.0.0/16', [true, false, true, false]],
  ['allow 1.2.0.0/16; deny 1.2.3; allow 1.2.3.4', [true, false, true, false]],
  ['allow 1.2.3.4; deny 1.2.3.0/24; allow all 1.2.0.0/16', [true, true, true, false]],
  ['deny 1.2.3.0/28; allow 1.2.3.0/25', [true, true, false, false]],
  ['deny 1.2.3.0/29; allow 1.2.3.0/28', [false, false, false, false]],
  ['allow 0/0', [true, true, true, false]],
  ['allow ::/0', [false, false, false, true]],
  ['allow 1.2.3.4; allow; deny all', [false, false, false, false]],
])('%s', async (rules, expected) => {
  expect(await verdicts(rules.split('; '), ['1.2.3.4', '1.2.3.5', '1.2.4.1', '::102:304'])).toEqual(expected);
});

/** Addresses that differ from one base in a bit or two, so that rules and clients often overlap. */
function near(base: string) {
  const bytes = ipaddr.parse(base).toByteArray();
  const bit = fc.nat(bytes.length * 8 - 1);
  const address = fc.array(bit, { maxLength: 2 }).map((bits) => {
    const flipped = [...bytes];
    for (const index of bits) flipped[index >> 3] ^= 0x80 >> (index & 7);
    return ipaddr.fromByteArray(flipped).toString();
  });
  const action = fc.constantFrom('allow', 'deny', 'allow', 'deny', 'allow all', 'deny all');
  const rule = fc
    .tuple(action, address, fc.nat(bytes.length * 8))
    .map(([verb, net, length]) => `${verb} ${net}/${length}`);
  return { address, rule };
}

test.each([1, 2, 3, 4, 5, 6])('agrees with chronyd on random rules, seed %d', async (seed) => {
  const families = [near('198.51.100.77'), near('2001:db8:1:2:3:4:5:6')];
  const sample = (arbitrary: fc.Arbitrary<string>, numRuns: number) =>
    fc.sample(arbitrary, { seed, numRuns, unbiased: true });
  const lines = families.flatMap(({ rule }) => sample(rule, 40));
  const addresses = families.flatMap(({ address }) => sample(address, 250));

  const { controlSocket } = await startChronyd(['port 0', ...lines]);
  const { chronyc, env } = await chronyPrograms();
  const commands = addresses.map((address) => `accheck ${address}`);
  const report = await outputOf([chronyc, '-n', '-h', controlSocket, '-m', ...commands], { env });
  const expected = report
    .trim()
    .split('\n')
    .map((line) => line.includes('allowed'));
  expect(new Set(expected).size).toBe(2);
  expect(await verdicts(lines, addresses)).toEqual(expected);
});
