import { readdirSync, readFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { expect, test } from 'vitest';
import { run } from '../../test/tools/run.js';
import { request } from '../platform/serving.fixture.js';
import { openRemote, realService, soon } from './service.fixture.js';

test('the serving threads run 10 nice levels above the rest, where the system allows that', async () => {
  // Without the right, the inner command still runs, and prints the niceness unchanged.
  const attainable = Number((await run(['nice', '-n', '-10', 'nice'])).stdout);
  const own = getPriority();
  await realService('allow');

  const serving = readdirSync('/proc/self/task').filter(
    (id) => readFileSync(`/proc/self/task/${id}/comm`, 'utf8') === 'ntp-server\n',
  );
  expect(new Set(serving.map((id) => getPriority(Number(id))))).toEqual(new Set([attainable]));
  expect(getPriority()).toBe(own);
});

test('the rehearsal of a reply sends nothing', async () => {
  const { endpoint } = await realService('allow');
  const client = await openRemote();
  // A thread's first reply is always rehearsed.
  await client.send(endpoint, request());
  await soon('the reply', () => client.heard.some(({ data }) => data.length > 0));
  expect(client.heard.map(({ data }) => data.length)).toEqual([48]);
});
