import type { ConfigFiles } from '../../../agent/shared/config/inclusion.js';
import type { ParsedDirective } from '../../../agent/shared/config/model/directive.js';
import { renderDirective, RenderError } from '../../../agent/shared/config/render.js';
import { resolveConfig } from '../../../agent/shared/config/resolve.js';
import { repeats } from '../../../agent/shared/config/support.js';
import { ROWS } from '../../../agent/shared/config/table/index.js';
import { extraConfig } from '../compile/resources/extra-config.js';
import { Report } from '../model/report.js';
import { addClock, CLOCK_DIRECTIVES } from './clock.js';
import { CREDENTIAL_DIRECTIVES, ImportedCredentials } from './credentials.js';
import { readArguments } from './dialects/arguments.js';
import { readChrony } from './dialects/read-chrony.js';
import { readNtpd } from './dialects/read-ntpd.js';
import { readTimesyncd } from './dialects/read-timesyncd.js';
import type { DialectName } from './dialects/reading.js';
import { addDiscovery } from './discovery.js';
import { Draft } from './draft.js';
import { addServing, SERVING_DIRECTIVES } from './serving.js';
import { addSources, SOURCE_DIRECTIVES } from './sources.js';

/** A host's main config file, and the way to those that it names. */
export interface HostConfig {
  dialect: DialectName;
  file: string;
  content: Uint8Array | string;
  files: ConfigFiles;
  /** The arguments of the daemon, if it runs. */
  args?: string[];
}

export interface ImportOptions {
  /** Reads keys and certificates into Secrets. */
  secrets?: boolean;
  /** Has a server that listened on some of its addresses listen on all. */
  listenAnywhere?: boolean;
}

const READERS = { chrony: readChrony, ntpd: readNtpd, timesyncd: readTimesyncd };
const TYPED = new Set([
  ...SOURCE_DIRECTIVES,
  'discover',
  ...CREDENTIAL_DIRECTIVES,
  ...CLOCK_DIRECTIVES,
  ...SERVING_DIRECTIVES,
]);

const OWN_STATE = 'the node keeps its own, in its state directory';
const REASONS = new Map([
  ['driftfile', OWN_STATE],
  ['ntsdumpdir', OWN_STATE],

  ['nosystemcert', 'caSecretRef does this for each source'],
]);

/** Every line ends up in a field, in `extraConfig` or in a note. */
export function translate(
  { dialect, file, content, files, args = [] }: HostConfig,
  options: ImportOptions = {},
): Draft {
  const reading = READERS[dialect](content, file, files);
  readArguments(args, reading);
  if (reading.observes)
    reading.changed(
      reading.wholeFile,
      'the clock was not steered: the host needs "clock: observe" in the inventory',
    );
  const draft = new Draft(reading);
  const config = resolveConfig(reading.directives);
  const credentials = new ImportedCredentials(draft, options.secrets ? files : undefined);
  addSources(draft, credentials);
  addDiscovery(draft, credentials);
  addClock(draft, config);
  for (const line of reading.directives) {
    const last = repeats(line) ? line : reading.last(line.name)!;
    if (last !== line)
      reading.dropped(line.origin, `${line.name}: ${last.origin.file}:${last.origin.line} overrules it`);
    else if (!TYPED.has(line.name)) addExtra(line, draft);
  }
  addServing(draft, config, credentials, options.listenAnywhere === true);
  return draft;
}

function addExtra(line: ParsedDirective, draft: Draft): void {
  const { name, origin } = line;
  if (name === 'logdir')
    return draft.reading.changed(origin, 'logdir: the logs go to "log" in the state directory');
  const reason =
    ROWS.get(name)?.effect === 'none' ? 'it is gone from chrony, and has no effect' : REASONS.get(name);
  if (reason !== undefined) return draft.reading.dropped(origin, `${name}: ${reason}`);
  try {
    const text = renderDirective(line);
    const report = new Report();
    extraConfig(text, { resource: { kind: 'TimeSource', name }, path: [] }, report);
    const refusal = report.problems.find(({ severity }) => severity === 'error');
    if (!refusal) return draft.append('extraConfig', { text }, origin);
    draft.reading.dropped(
      origin,
      refusal.hint?.startsWith('use ') ? `${refusal.message}; ${refusal.hint}` : refusal.message,
    );
  } catch (error) {
    if (!(error instanceof RenderError)) throw error;
    draft.reading.dropped(origin, error.message);
    if (name === 'binddevice')
      draft.reading.doubts.push({ origin, message: 'the interface cannot be named' });
  }
}
