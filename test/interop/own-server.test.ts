import { expect, test } from 'vitest';
import { freeEndpoint, freePort, uniqueAddress } from '../tools/addresses.js';
import { startDaemon } from '../tools/daemon.js';
import { pollFast, serveOn } from '../tools/directives.js';
import { planNtsSite } from '../tools/nts-site.js';
import { startRelay } from '../tools/udp-relay.js';

const isLeftOut = ({ address, detail }) => address === null && detail.endsWith('it is this node itself');
const asPeer = (line) => line.replace('server', 'peer');

test('a node takes no time from itself by any way, and follows its neighbour on the same machine', async () => {
  const site = await planNtsSite();
  const own = site.ntp;
  const relays = [await freeEndpoint(), await freeEndpoint(), await freeEndpoint()];
  for (const relay of relays) await startRelay(relay, own);
  const lines = [
    ...site.serverLines,
    'allow ::1',
    'authselectmode ignore',
    ...site.clientLines,
    pollFast(own),
    pollFast({ address: '::1', port: own.port }),
    pollFast(relays[0]),
    pollFast(relays[1], 'xleave'),
    asPeer(pollFast(relays[2])),
  ];
  const node = await startDaemon(lines);
  const alone = await node.waitForStatus('every line to be left out', ({ sources }) =>
    sources.every(isLeftOut),
  );
  expect(alone.sources).toHaveLength(6);
  expect(alone.tracking).toMatchObject({ source: 'local', stratum: 3, updates: 0 });

  const neighbours = [
    { address: own.address, port: await freePort() },
    { address: uniqueAddress(), port: own.port },
  ];
  for (const place of neighbours) {
    const serving = serveOn(place).filter((line) => !line.includes('::1'));
    await startDaemon(['local stratum 1', ...serving, pollFast(own, 'noselect')], { args: ['-4'] });
  }
  node.reload([...lines, ...neighbours.map((place) => pollFast(place))]);
  const { tracking } = await node.waitForStatus(
    'time to pass both ways',
    (status) =>
      status.tracking.updates > 0 &&
      status.server.answered > 8 &&
      status.sources.filter(({ samples }) => samples > 4).length === 2,
  );
  expect(tracking.stratum).toBe(2);
});
