// The commands for a host's own daemon, for the `timefleet` of a bundle, which carries no library to parse flags.
import { parseArgs } from 'node:util';
import { REPORT_NAMES } from '../../../agent/admin/control/client.js';

export const NODE_USAGE = `       timefleet REPORT [--json] [--control-socket PATH]
       timefleet waitsync [MAX-TRIES [MAX-CORRECTION [MAX-SKEW [INTERVAL]]]] [--json] [--control-socket PATH]
REPORT is one of ${REPORT_NAMES.join(', ')}.`;

const OPTIONS = {
  json: { type: 'boolean' },
  'control-socket': { type: 'string' },
  socket: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

export function isNodeCommand(word: string | undefined): boolean {
  return word === 'waitsync' || REPORT_NAMES.some((name) => name === word);
}

/** Prints by itself. */
export async function runStandalone(args: string[]): Promise<undefined> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [word, ...rest] = positionals;
  const name = REPORT_NAMES.find((known) => known === word);
  const options = { json: values.json, controlSocket: values['control-socket'] ?? values.socket };
  const usage = `Usage: ${NODE_USAGE.trimStart()}`;
  if (values.help) process.stdout.write(`${usage}\n`);
  else if (name && rest.length > 0) throw new Error(usage);
  else if (name) await (await import('./print-report.js')).printReport(name, options);
  else await (await import('./wait-sync.js')).waitForSync(rest, options);
  return undefined;
}
