import { dirname, resolve } from 'node:path';
import { type Static, type TString, Type } from '@sinclair/typebox';
import { loadConfig } from '../../../agent/shared/config/load.js';
import { parseAddress } from '../../../agent/shared/config/model/address.js';
import type { Scenario, ServerSpec } from '../../../agent/simulation/scenario.js';
import { decimal, host, list, object, optional, text } from '../../../crds/fields.js';
import { violations } from '../../policy/compile/resources/violations.js';
import { type FileProblem, hasErrors } from '../../policy/load/file-problem.js';
import { displayName } from '../../policy/load/files.js';
import { readYaml } from '../../policy/load/read-yaml.js';
import type { YamlDocument } from '../../policy/load/yaml-document.js';
import { type Path, pathName } from '../../policy/model/report.js';
import { CLOCK_TRACE, PATH_TRACE, readTrace, type TraceFormat } from './trace-file.js';

const LONGEST_RUN = 1e8;
const OFFSETS: [number, number] = [-4e9, 4e9];
const MOST_SERVERS = 256;

const traceFile = (columns: string): TString =>
  Type.String({ minLength: 1, description: `A CSV file with ${columns} for each second.` });

const serverFields = optional({
  offset: decimal("The server's error.", OFFSETS),
  delay: decimal('The shortest trip, each way.', [0, 1000]),
  extraDelayOut: decimal('Added to the way out alone.', [0, 1000]),
  jitterOut: decimal('The mean wait of a request.', [0, 1000]),
  jitterBack: decimal('The mean wait of a reply.', [0, 1000]),
  loss: decimal('The chance that a packet is lost, each way.', [0, 1]),
});

const ScenarioFile = object('A node, its clock and its servers.', {
  duration: decimal('Simulated seconds.', [1, LONGEST_RUN]),
  servers: list(
    'Stratum-1 servers.',
    object('A server.', {
      address: host('Its IP address.'),
      ...serverFields,
      ...optional({
        trace: traceFile('out and back'),
        changes: list(
          'New values, from a moment on.',
          object('A change.', { at: decimal('When.', [0, LONGEST_RUN]), ...serverFields }),
          10_000,
        ),
      }),
    }),
    MOST_SERVERS,
  ),
  config: Type.String({ description: "The node's chrony.conf." }),
  ...optional({
    settle: decimal('The figures count only what follows.', [0, LONGEST_RUN]),
    start: text(
      'True time at the start.',
      '^\\d{4}-\\d\\d-\\d\\dT[\\d:]{8}Z$',
      'a time such as 2036-02-07T00:00:00Z',
    ),
    clock: object(
      "The node's oscillator.",
      optional({
        offset: decimal('Its initial error in time.', OFFSETS),
        frequency: decimal('Its initial error in rate.', [-0.1, 0.1]),
        wander: decimal("The deviation of the rate's step in each second.", [0, 1e-5]),
        trace: traceFile('frequency'),
        sine: object('A cycle in the rate.', {
          amplitude: decimal('Its height.', [0, 0.01]),
          period: decimal('Its length.', [1, LONGEST_RUN]),
        }),
      }),
    ),
    names: Type.Unsafe<Record<string, string[]>>({
      type: 'object',
      description: 'The addresses that names resolve to.',
      additionalProperties: list('Addresses.', host('An IP address.'), MOST_SERVERS),
    }),
  }),
});
type ScenarioFile = Static<typeof ScenarioFile>;

/** Returns undefined when `problems` has gained an error. */
export async function loadScenario(path: string, problems: FileProblem[]): Promise<Scenario | undefined> {
  const documents = await readYaml(path, problems);
  if (hasErrors(problems)) return undefined;
  const [document] = documents;
  if (!document || documents.length > 1) {
    const message = `must hold one scenario, but holds ${documents.length}`;
    problems.push({ severity: 'error', file: displayName(path), message });
    return undefined;
  }
  for (const fault of violations(ScenarioFile, document.value)) {
    problems.push({ ...errorAt(document, fault.path, fault.message), hint: fault.hint });
  }
  const scenario = hasErrors(problems) ? undefined : await interpret(document, path, problems);
  return hasErrors(problems) ? undefined : scenario;
}

function errorAt(document: YamlDocument, path: Path, message: string): FileProblem {
  return { severity: 'error', ...document.placeOf(path), field: pathName(path), message };
}

async function interpret(document: YamlDocument, from: string, problems: FileProblem[]): Promise<Scenario> {
  const { duration, settle = 0, clock = {}, ...file } = document.value as ScenarioFile;
  const refuse = (path: Path, message: string): number => problems.push(errorAt(document, path, message));
  const addressAt = (path: Path, written: string): string => {
    const parsed = parseAddress(written);
    if (!parsed) refuse(path, 'must be an IP address');
    return parsed?.address ?? written;
  };

  if (Math.floor(settle) >= Math.floor(duration))
    refuse(['settle'], `must be less than duration, ${duration}`);
  const start = file.start === undefined ? undefined : new Date(file.start);
  if (start && !(start.getTime() >= 0)) refuse(['start'], 'must be a real date, from 1970 on');
  const seen = new Set<string>();
  const load = <Column extends string>(
    name: string | undefined,
    format: TraceFormat<Column>,
  ): Promise<Record<Column, number[]> | undefined> =>
    name === undefined
      ? Promise.resolve(undefined)
      : readTrace(resolve(dirname(from), name), format, duration, problems);
  const servers: ServerSpec[] = [];
  for (const [index, server] of file.servers.entries()) {
    const address = addressAt(['servers', index, 'address'], server.address);
    if (seen.has(address)) refuse(['servers', index, 'address'], 'is also that of an earlier server');
    seen.add(address);
    servers.push({ delay: 0, ...server, address, trace: await load(server.trace, PATH_TRACE) });
  }
  const trace = (await load(clock.trace, CLOCK_TRACE))?.frequency;
  const names = Object.entries(file.names ?? {}).map(([name, addresses]): [string, string[]] => [
    name,
    addresses.map((address, index) => addressAt(['names', name, index], address)),
  ]);
  const { config, diagnostics } = loadConfig(file.config, 'config');
  for (const { severity, origin, message } of diagnostics) {
    problems.push({ severity, ...document.placeOf(['config'], origin.line), field: 'config', message });
  }
  return {
    duration,
    settle,
    start,
    clock: { ...clock, trace },
    servers,
    names: Object.fromEntries(names),
    config,
  };
}
