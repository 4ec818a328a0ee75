import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { describeError } from '../../../agent/shared/log.js';
import { median } from '../../../agent/shared/median.js';
import type { Seconds } from '../../../agent/shared/time.js';
import type { FileProblem } from '../../policy/load/file-problem.js';
import { counted } from '../../shared/text.js';
import { failOnErrors, Failure } from '../common/output.js';
import { writeOutput } from '../common/write-output.js';
import { type LoggedExchange, readMeasurements } from './measurements-log.js';

const LONGEST_DAYS = 30;
const MOST_SERVERS = 16;
/** A server with fewer replies was only tried. */
const FEWEST_REPLIES = 4;
/** A reply stands for this many polling intervals. After that, the server counts as silent. */
const INTERVALS_COVERED = 1.5;
const SETTLING_SHARE = 0.1;
/** The log cannot show the oscillator, so the scenario gets an ordinary crystal. */
const ORDINARY_CLOCK = { frequency: 1e-5, wander: 1e-9 };

/** One server's replies, oldest first, and its own error if it plainly had one. */
interface RecordedServer {
  address: string;
  offset: Seconds;
  exchanges: LoggedExchange[];
}

export interface RecordingOptions {
  out: string;
  /** Only this many of the last days. */
  days?: number;
}

/** Writes a scenario whose servers take the delays that a node's logs recorded. */
export async function writeRecordedScenario(
  logs: string[],
  { out, days = LONGEST_DAYS }: RecordingOptions,
): Promise<void> {
  const problems: FileProblem[] = [];
  let all: LoggedExchange[] = [];
  for (const log of logs) all = all.concat(await readMeasurements(log, problems));
  failOnErrors(problems);
  all.sort((a, b) => a.second - b.second);
  const since = (all.at(-1)?.second ?? 0) - Math.min(days, LONGEST_DAYS) * 86_400;
  const recent = all.filter(({ second }) => second >= since);
  const heard = groupByServer(recent);
  const servers = heard.slice(0, MOST_SERVERS);
  const start = Math.min(...servers.map(({ exchanges }) => exchanges[0]!.second));
  const duration = Math.max(...servers.map(({ exchanges }) => exchanges.at(-1)!.second)) - start;
  if (!(duration >= 2))
    throw new Failure(
      `no server has ${FEWEST_REPLIES} valid replies in the log; let the node run for longer`,
    );

  await makeEmptyFolder(out);
  for (const [index, server] of servers.entries())
    await writeOutput('a trace', join(out, traceName(index)), traceOf(server, start, duration));
  const file = join(out, 'scenario.yaml');
  await writeOutput('the scenario', file, stringify(scenarioOf(servers, duration)));
  const replies = servers.reduce((sum, { exchanges }) => sum + exchanges.length, 0);
  const lines = [
    `Wrote ${file}: ${duration} s of ${counted(servers.length, 'server')}, from ${replies} of ${all.length} replies.`,
    ...(recent.length < all.length
      ? [`Only the last ${counted(Math.min(days, LONGEST_DAYS), 'day')} were taken.`]
      : []),
    ...(heard.length > servers.length
      ? [`Only the ${MOST_SERVERS} servers with the most replies were taken.`]
      : []),
    "The log cannot show the oscillator or a path's steady asymmetry, and the node's own error is part of the delays.",
    'Put the config to try under "config", and run "timefleet simulate" on the file.',
  ];
  process.stdout.write(lines.map((line) => `${line}\n`).join(''));
}

function traceName(index: number): string {
  return `path-${index + 1}.csv`;
}

/** The best-known first. */
function groupByServer(exchanges: LoggedExchange[]): RecordedServer[] {
  const groups = new Map<string, LoggedExchange[]>();
  for (const exchange of exchanges) {
    if (!groups.has(exchange.address)) groups.set(exchange.address, []);
    groups.get(exchange.address)!.push(exchange);
  }
  return [...groups]
    .map(([address, own]): RecordedServer => {
      const usual = median(own.map(({ offset }) => offset));
      const offset = Math.abs(usual) > median(own.map(({ delay }) => delay)) / 2 ? usual : 0;
      // An offset beyond half the delay is the error of a clock, as before the first step, and no trip.
      return {
        address,
        offset,
        exchanges: own.filter((each) => Math.abs(each.offset - offset) <= each.delay / 2),
      };
    })
    .filter((server) => server.exchanges.length >= FEWEST_REPLIES)
    .toSorted((a, b) => b.exchanges.length - a.exchanges.length);
}

function traceOf({ offset, exchanges }: RecordedServer, start: number, duration: Seconds): string {
  const rows = Array.from({ length: duration + 1 }, () => ',');
  exchanges.forEach((exchange, index) => {
    const skew = exchange.offset - offset;
    const row = [exchange.delay / 2 + skew, exchange.delay / 2 - skew]
      .map((trip) => Number(trip.toPrecision(5)))
      .join(',');
    const next = exchanges[index + 1];
    const covered = Math.ceil(INTERVALS_COVERED * 2 ** Math.max(exchange.poll, next?.poll ?? 0, 0));
    const end = Math.min(exchange.second + covered, next?.second ?? Infinity);
    rows.fill(row, exchange.second - start, end - start);
  });
  return `out,back\n${rows.join('\n')}\n`;
}

function scenarioOf(servers: RecordedServer[], duration: Seconds): object {
  const lines = servers.map(({ address, exchanges }) => {
    const polls = [...new Set(exchanges.map(({ poll }) => poll))];
    return `server ${address} iburst minpoll ${Math.min(...polls)} maxpoll ${Math.max(...polls)}\n`;
  });
  return {
    duration,
    settle: Math.floor(SETTLING_SHARE * duration),
    clock: ORDINARY_CLOCK,
    servers: servers.map(({ address, offset }, index) => ({
      address,
      ...(offset && { offset }),
      trace: traceName(index),
    })),
    config: `${lines.join('')}makestep 0.1 3\n`,
  };
}

/** An earlier scenario may hold a config that someone has edited. */
async function makeEmptyFolder(path: string): Promise<void> {
  const names = await mkdir(path, { recursive: true })
    .then(() => readdir(path))
    .catch((error: unknown) => {
      throw new Failure(`cannot make the folder ${path}: ${describeError(error)}`);
    });
  if (names.some((name) => /^(scenario\.yaml|path-\d+\.csv)$/.test(name)))
    throw new Failure(`${path} holds a scenario already; name another folder`);
}
