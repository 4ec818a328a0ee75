import type { Argv, Connection, RunOptions } from '../../transport/connection.js';
import { SshError } from '../../transport/ssh-error.js';
import { INSTALL_DIRECTORY, STATE_DIRECTORY } from './layout.js';

const PRELUDE = `
set -eu
export LC_ALL=C PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
umask 022
cd /
root=${INSTALL_DIRECTORY} state=${STATE_DIRECTORY} units=/etc/systemd/system lock=/run/timefleet-operator.lock
fail() { printf '%s\\n' "$*" >&2; exit 1; }
has_systemd() { [ -d /run/systemd/system ]; }
private_folder() { (umask 077; mkdir -p "$@"); }
flush() { sync "$@" 2>/dev/null || sync; }

# put FILE: replaces it with standard input, by rename.
put() {
  cat >"$1.new" || { rm -f "$1.new"; return 1; }
  flush "$1.new"
  mv -f "$1.new" "$1"
}

# A change runs to its end when its connection drops, and the next one waits for that.
begin_change() {
  trap '' HUP INT PIPE
  umask 077; exec 8>>/run/timefleet-change.lock; umask 022
  timeout 600 flock 8 || fail 'an earlier change to this host is still running'
}
`;

/** Scripts are constants. Whatever varies reaches them as an argument or on standard input. */
export function shell(script: string, ...args: string[]): Argv {
  return ['sh', '-c', PRELUDE + script, 'timefleet', ...args];
}

/** For a long script, of which sudo would log every line. The braces make one that is cut short a syntax error. */
export function pipedShell(script: string, ...args: string[]): { argv: Argv; input: string } {
  return { argv: ['sh', '-c', 'eval "$(cat)"', 'timefleet', ...args], input: `{${PRELUDE}${script}\n}` };
}

/** Runs a script as root. A failure says what was being done, and what the script said. */
export async function attempt(
  connection: Connection,
  what: string,
  argv: Argv,
  input?: RunOptions['input'],
): Promise<string> {
  const { code, stdout, stderr } = await connection.run(argv, { sudo: true, input });
  if (code === 0) return stdout;
  const cause = stderr.trim().slice(-1500) || `exit status ${code}`;
  throw new SshError('command', `cannot ${what}: ${cause}`, connection.name);
}
