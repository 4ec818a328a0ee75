import { parseArgs } from 'node:util';
import { quote } from '../../shared/config/model/diagnostic.js';
import { didYouMean } from '../../shared/config/model/suggest.js';
import { type FlagRow, FLAGS } from './ntpd-flag-table.js';

export interface Given {
  row: FlagRow;
  value: string | undefined;
}

const SWITCHES = FLAGS.map(({ short = '', value }) => (value ? '' : short)).join('');

/** Throws an error that is fit to print. */
export function tokenise(args: string[]): { given: Given[]; servers: string[] } {
  const options = Object.fromEntries(
    FLAGS.map(({ short, long, value }) => [
      long,
      { type: value ? 'string' : 'boolean', ...(short && { short }) } as const,
    ]),
  );
  const { tokens, positionals } = parseArgs({
    args: spellOutCheck(args),
    options,
    strict: false,
    tokens: true,
  });
  const given = tokens.flatMap((token) => (token.kind === 'option' ? [check(token)] : []));
  return { given, servers: positionals };
}

/** `-p` names a pid file only when one follows: `-px` must not run with a pid file called x. */
function spellOutCheck(args: string[]): string[] {
  return args.flatMap((arg, index) => {
    const [, before, after = ''] = new RegExp(`^-([${SWITCHES}]*)p(.*)$`).exec(arg) ?? [];
    const hasFile = after === '' ? /^[^-]/.test(args[index + 1] ?? '') : /^[./]/.test(after);
    if (before === undefined || hasFile) return [arg];
    return before + after === '' ? ['--check'] : ['--check', `-${before}${after}`];
  });
}

function check({
  name,
  rawName,
  value,
}: {
  name: string;
  rawName: string;
  value: string | undefined;
}): Given {
  const row = FLAGS.find(({ long }) => long === name);
  if (!row) {
    const known = FLAGS.map(({ long }) => `--${long}`);
    throw new Error(`invalid option ${quote(rawName)} for an ntp.conf${didYouMean(rawName, known)}`);
  }
  if (row.refused) throw new Error(`option ${rawName} is refused: ${row.refused}`);
  // Taking `-x` for a file name would turn a run that was meant to be harmless into one that steers.
  if (row.value && (!value || /^-\D/.test(value))) throw new Error(`option ${rawName} requires an argument`);
  if (!row.value && value !== undefined) throw new Error(`option ${rawName} takes no argument`);
  return { row, value };
}
