import { spawn } from 'node:child_process';
import { errorCode } from '../../../agent/shared/log.js';

const TIMEOUT_MS = 5 * 60_000;
const GRACE_MS = 2000;

/** These outrank the user's own configuration, which is still read for its credential helpers and proxies. */
const SETTINGS = [
  'core.hooksPath=/dev/null',
  'core.fsmonitor=false',
  'core.askPass=',
  'core.symlinks=true',
  'credential.interactive=false',
  'fetch.recurseSubmodules=false',
  'gc.autoDetach=false',
  'maintenance.autoDetach=false',
  'http.lowSpeedLimit=1',
  'http.lowSpeedTime=30',
];

/** What would aim git at another repository, as when we are run from a hook, or make it print credentials. */
const NOT_INHERITED =
  /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|NAMESPACE|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|QUARANTINE_PATH|TRACE.*|CURL_VERBOSE)$/;

export interface GitOptions {
  signal: AbortSignal;
  env?: NodeJS.ProcessEnv;
}

/** Runs git with no shell, no terminal and no hooks, and returns its output. */
export function git(args: string[], { signal, env }: GitOptions): Promise<string> {
  if (signal.aborted) return Promise.reject(new Error('git was not started'));
  const inherited = Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name));
  const child = spawn('git', [...SETTINGS.flatMap((setting) => ['-c', setting]), ...args], {
    // In a session of its own, ssh finds no terminal to prompt on, and all helpers can be ended together.
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
    env: {
      ...Object.fromEntries(inherited),
      GIT_ALLOW_PROTOCOL: 'file:git:http:https:ssh',
      GIT_TERMINAL_PROMPT: '0',
      SSH_ASKPASS_REQUIRE: 'never',
      ...env,
    },
  });
  let [stdout, stderr] = ['', ''];
  child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr = (stderr + text).slice(0, 65_536)));
  const end = (): void => {
    stderr += '\ngit did not finish';
    signalGroup(child.pid, 'SIGTERM');
    timers.push(setTimeout(() => signalGroup(child.pid, 'SIGKILL'), GRACE_MS));
  };
  const timers = [setTimeout(end, TIMEOUT_MS)];
  signal.addEventListener('abort', end);
  return new Promise<string>((resolve, reject) => {
    child.once('error', (error) =>
      reject(errorCode(error) === 'ENOENT' ? new Error('git is not installed') : error),
    );
    child.once('close', (code) =>
      code === 0 ? resolve(stdout) : reject(new Error(stderr.trim() || 'git failed')),
    );
  }).finally(() => {
    signal.removeEventListener('abort', end);
    for (const timer of timers) clearTimeout(timer);
  });
}

function signalGroup(pid: number | undefined, signal: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(-pid, signal);
  } catch {
    // It has ended already.
  }
}
