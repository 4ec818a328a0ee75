import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { SeededRandom } from '../../agent/simulation/seeded-random.js';
import { createHost, DAEMONS, UPSTREAM, UPSTREAM_PORT } from './drop-in.fixture.js';

const CASES = Number(process.env.DIFFERENTIAL_CASES ?? 10);
const PATIENCE_MS = 45_000;
const DEFAULT_SOCKET = '/run/chrony/chronyd.sock';
const NAMED = UPSTREAM.replace('127.0.0.1', 'upstream.test');

/** A case takes one choice from each list. */
const CHOICES = {
  user: [{}, { flags: ['-u', 'nobody'] }],
  places: [
    { lines: ['pidfile /run/chrony/chronyd.pid'] },
    { lines: ['pidfile /run/chronyd.pid'] },
    {
      lines: ['pidfile /run/own/chronyd.pid', 'bindcmdaddress /run/own/chronyd.sock'],
      socket: '/run/own/chronyd.sock',
      prepare: (host, user) => host.sh(`install -d -m 750 -o ${user} -g $(id -g ${user}) /run/own`),
    },
    {
      lines: ['pidfile /run/chronyd.pid', 'bindcmdaddress /run/a/b/command.sock'],
      socket: '/run/a/b/command.sock',
    },
  ],
  files: [
    {},
    { lines: ['logdir /run/log/chrony', 'log tracking measurements', 'dumpdir /run/dump'] },
    { lines: ['dumpdir /run/chrony', 'ntsdumpdir /run/nts', 'driftfile /run/none/drift'] },
    { lines: ['keyfile /run/no.keys', 'leapsectz right/Nowhere', 'sourcedir /run/no-sources'] },
    {
      lines: ['driftfile /run/full/drift', 'logdir /run/full', 'log tracking'],
      prepare: (host) => host.sh('mkdir /run/full; mount -t tmpfs -o ro full /run/full'),
    },
  ],
  ports: [
    { lines: ['allow'] },
    { lines: ['allow 127.0.0.0/8', 'deny 127.0.0.1'] },
    { lines: ['allow'], prepare: (host) => host.occupy('::', 123) },
    { lines: ['allow', 'bindaddress 127.0.0.1'], prepare: (host) => host.occupy('127.0.0.1', 323) },
    { lines: ['allow', 'ntsservercert /run/no.crt', 'ntsserverkey /run/no.key'] },
    { lines: ['allow', 'port 0'] },
  ],
  source: [
    { lines: [UPSTREAM] },
    { lines: [`${UPSTREAM} xleave`, `server 127.0.0.2 port ${UPSTREAM_PORT + 1} iburst`] },
    { lines: [NAMED], later: (host) => host.addName('upstream.test') },
    { lines: [UPSTREAM, 'server missing.test iburst', 'maxdistance 16'] },
    { lines: [UPSTREAM], upstreamStratum: 14 },
  ],
};

async function observe(daemon, choices) {
  const { socket = DEFAULT_SOCKET, upstreamStratum, flags = [] } = Object.assign({}, ...choices);
  const host = await createHost({ upstreamStratum });
  for (const { prepare } of choices) await prepare?.(host, flags[1] ?? 'root');
  const running = host.start(
    daemon,
    choices.flatMap(({ lines = [] }) => lines),
    flags,
  );
  let runs = true;
  void running.exited.then(() => (runs = false));
  await sleep(1500);
  for (const { later } of choices) later?.(host);
  let tracking = '';
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(300)) {
    tracking = await host.chronyc(socket, 'tracking');
    if (tracking.endsWith('Normal') || !runs) break;
  }
  return {
    runs,
    answersChronyc: tracking.includes(','),
    synchronises: tracking.endsWith('Normal'),
    serves: await host.ask(),
  };
}

test.each(Array.from({ length: CASES }, (_, index) => index + 1))(
  'generated host %i: we do as chronyd does',
  async (seed) => {
    const random = new SeededRandom(seed);
    // The first cases go through every choice.
    const choices = Object.values(CHOICES).map(
      (list) => list[(seed <= 6 ? seed : random.next()) % list.length],
    );
    const [theirs, ours] = await Promise.all(DAEMONS.map((daemon) => observe(daemon, choices)));
    const described = JSON.stringify(choices);
    expect(ours, described).toMatchObject({ runs: true, answersChronyc: true, synchronises: true });
    // The manual lists this: where a side job stops chronyd, we keep time.
    expect(theirs.runs ? theirs : ours, described).toEqual(ours);
  },
);
