import { isIP } from 'node:net';
import { homedir, hostname, userInfo } from 'node:os';
import { readConfigFiles, type SshDirective } from './config-files.js';
import type { Destination, TransportOptions } from './connection.js';
import { SshHostSettings } from './host-settings.js';
import { expandHome } from './local-files.js';
import { SshError } from './ssh-error.js';

const MOST_JUMPS = 8;
const DEFAULT_KEYS = ['id_ed25519', 'id_ecdsa', 'id_rsa', 'id_ed25519_sk', 'id_ecdsa_sk'];
const DEFAULT_USER_FILES = ['~/.ssh/known_hosts', '~/.ssh/known_hosts2'];
const DEFAULT_GLOBAL_FILES = ['/etc/ssh/ssh_known_hosts', '/etc/ssh/ssh_known_hosts2'];

/** All that one login needs. */
export interface Hop {
  host: string;
  port: number;
  user: string;
  /** The jump host through which this one is reached. */
  via: Hop | undefined;
  hostKeyAlias: string | undefined;
  userKnownHosts: readonly string[];
  globalKnownHosts: readonly string[];
  hashKnownHosts: boolean;
  identityFiles: string[];
  /** True if nobody named the files, so that a missing one is not worth a word. */
  defaultIdentities: boolean;
  identitiesOnly: boolean;
  agent: string | undefined;
  connectTimeoutMs: number;
  keepaliveMs: number;
  keepaliveCount: number;
}

/** Turns destinations into hops. The inventory and the options win over ssh_config, which is read once. */
export class Router {
  readonly #options: TransportOptions;
  readonly #env: NodeJS.ProcessEnv;
  readonly #home: string;
  readonly #localUser: string;
  readonly #files: SshDirective[][];

  constructor(options: TransportOptions) {
    this.#options = options;
    this.#env = options.env ?? process.env;
    this.#home = this.#env.HOME || homedir();
    this.#localUser = localUser(this.#env);
    this.#files = readConfigFiles(options.sshConfig, this.#home);
  }

  route(destination: Destination, depth = 0): Hop {
    if (depth > MOST_JUMPS)
      throw new SshError(
        'config',
        `ProxyJump goes in a circle at ${destination.name}; give that host "ProxyJump none"`,
      );
    const alias = checkedName(destination.address ?? destination.name);
    const settings = new SshHostSettings(this.#files, {
      host: alias,
      user: destination.user,
      localUser: this.#localUser,
    });
    refuseUnsupported(settings);
    const { hostName: host, user } = settings;
    const port = destination.port ?? numberOf(settings.get('port'), 1, 65_535) ?? 22;
    const hostKeyAlias = settings.text('hostkeyalias');
    const tokens = { h: host, n: alias, p: String(port), r: user, k: hostKeyAlias ?? alias };
    const expand = (directive: SshDirective): string[] => this.#expand(directive, tokens);
    const jumps = destination.proxyJump ?? proxyJumpOf(settings, expand);
    return {
      host: checkedName(host),
      port,
      user,
      via: jumps === 'none' ? undefined : this.route(lastJump(jumps), depth + 1),
      hostKeyAlias: hostKeyAlias && checkedName(hostKeyAlias, /^[^\s,*?!|#@]+$/),
      ...this.#knownHosts(settings, expand),
      ...this.#identities(settings, expand, destination.identityFile),
      connectTimeoutMs:
        this.#options.connectTimeoutMs ?? (secondsOf(settings.get('connecttimeout')) || 20) * 1000,
      keepaliveMs: this.#options.keepaliveMs ?? (secondsOf(settings.get('serveraliveinterval')) || 5) * 1000,
      keepaliveCount: numberOf(settings.get('serveralivecountmax'), 0, 1_000_000) || 3,
    };
  }

  #knownHosts(
    settings: SshHostSettings,
    expand: Expand,
  ): Pick<Hop, 'userKnownHosts' | 'globalKnownHosts' | 'hashKnownHosts'> {
    const files = (directive: SshDirective | undefined, defaults: readonly string[]): string[] =>
      directive ? expand(directive).filter((file) => file !== 'none') : this.#atHome(defaults);
    const named = this.#options.knownHosts?.length ? this.#atHome(this.#options.knownHosts) : undefined;
    return {
      userKnownHosts: named ?? files(settings.get('userknownhostsfile'), DEFAULT_USER_FILES),
      globalKnownHosts: named ? [] : files(settings.get('globalknownhostsfile'), DEFAULT_GLOBAL_FILES),
      hashKnownHosts: flagOf(settings.get('hashknownhosts')),
    };
  }

  #identities(
    settings: SshHostSettings,
    expand: Expand,
    own: string | undefined,
  ): Pick<Hop, 'identityFiles' | 'defaultIdentities' | 'identitiesOnly' | 'agent'> {
    const given = this.#atHome([...(own ? [own] : []), ...(this.#options.identities ?? [])]);
    const named = [...new Set([...given, ...settings.identityFiles.flatMap(expand)])];
    const defaults = this.#atHome(DEFAULT_KEYS.map((name) => `~/.ssh/${name}`));
    const directive = settings.get('identityagent');
    const [socket = 'SSH_AUTH_SOCK'] = directive ? expand(directive) : [];
    const variable = socket === 'SSH_AUTH_SOCK' ? socket : /^\$(\w+)$/.exec(socket)?.[1];
    return {
      identityFiles: named.length > 0 ? named.filter((file) => file !== 'none') : defaults,
      defaultIdentities: named.length === 0,
      identitiesOnly: flagOf(settings.get('identitiesonly')),
      agent: socket === 'none' ? undefined : (variable ? this.#env[variable] : socket) || undefined,
    };
  }

  #atHome(paths: readonly string[]): string[] {
    return paths.map((path) => expandHome(path, this.#home));
  }

  #expand({ values, place }: SshDirective, ofHost: Record<string, string>): string[] {
    const tokens: Record<string, string | undefined> = {
      ...ofHost,
      '%': '%',
      d: this.#home,
      u: this.#localUser,
      i: String(process.getuid?.()),
      l: hostname(),
      L: hostname().split('.')[0],
    };
    const replace = (whole: string, token: string | undefined, variable: string): string => {
      const text = whole === '~' ? this.#home : token === undefined ? this.#env[variable] : tokens[token];
      if (text === undefined) throw new SshError('config', `${place}: ${whole} has no value`);
      return text;
    };
    return values.map((value) => value.replaceAll(/^~(?=\/|$)|%(.?)|\$\{(\w+)\}/g, replace));
  }
}

type Expand = (directive: SshDirective) => string[];

function localUser(env: NodeJS.ProcessEnv): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no account.
    return env.USER ?? 'root';
  }
}

/** A name may end up in known_hosts, where a comma, a space or a wildcard would vouch for other hosts. */
function checkedName(name: string, allowed = /^[\w:][\w.:%+-]*$/): string {
  if (!allowed.test(name)) throw new SshError('config', `${JSON.stringify(name)} is not a host name`);
  return name;
}

/** Ignoring one of these would reach another machine than ssh does, or trust a key that it does not. */
function refuseUnsupported(settings: SshHostSettings): void {
  for (const [keyword, name, advice] of [
    ['revokedhostkeys', 'RevokedHostKeys', 'list the keys as @revoked in known_hosts'],
    ['knownhostscommand', 'KnownHostsCommand', 'write its output to a file for --known-hosts'],
    ['canonicalizehostname', 'CanonicalizeHostname', 'give the address'],
  ] as const) {
    const directive = settings.get(keyword);
    if (!directive || /^(no|none|false)$/i.test(directive.values[0] ?? '')) continue;
    if (keyword === 'canonicalizehostname' && isIP(settings.hostName)) continue;
    throw new SshError(
      'config',
      `${directive.place}: ${name} is not supported; ${advice}, or name another file with --ssh-config`,
    );
  }
}

function proxyJumpOf(settings: SshHostSettings, expand: Expand): string {
  const directive = settings.get('proxyjump');
  if (!directive || directive.values[0]?.toLowerCase() === 'none') return 'none';
  if (directive.keyword === 'proxycommand')
    throw new SshError('config', `${directive.place}: ProxyCommand is not supported; use ProxyJump`);
  return expand(directive).join(' ');
}

/** The last host of a chain, to be reached through the others. The first follows its own ssh_config. */
function lastJump(chain: string): Destination {
  const jumps = chain.split(',').map((jump) => jump.trim());
  const name = jumps.pop() ?? '';
  const parts = /^(?:ssh:\/\/)?(?:(.+)@)?(?:\[(.+)\]|([^:@]+))(?::([1-9]\d*))?$/.exec(name);
  const [, user, bracketed, plain, port] = parts ?? [];
  if (!parts || Number(port) > 65_535)
    throw new SshError(
      'config',
      `the jump host ${JSON.stringify(name)} is not of the form [user@]host[:port]`,
    );
  const proxyJump = jumps.length > 0 ? jumps.join() : undefined;
  return { name, address: bracketed ?? plain, user, port: port ? Number(port) : undefined, proxyJump };
}

const UNIT_SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
/** Node fires a longer timer at once. */
const LONGEST_TIMER_SECONDS = 2_000_000;

function refuse({ place, keyword, values }: SshDirective, wanted: string): never {
  throw new SshError(
    'config',
    `${place}: ${keyword} is ${JSON.stringify(values[0])}, which is not ${wanted}`,
  );
}

export function flagOf(directive: SshDirective | undefined): boolean {
  if (!directive) return false;
  const [text = ''] = directive.values;
  return /^(yes|true|no|false)$/i.test(text) ? /^[yt]/i.test(text) : refuse(directive, 'yes or no');
}

export function numberOf(
  directive: SshDirective | undefined,
  least: number,
  most: number,
): number | undefined {
  if (!directive) return undefined;
  const [text = ''] = directive.values;
  const fits = /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most;
  return fits ? Number(text) : refuse(directive, `a number from ${least} to ${most}`);
}

/** Reads a time such as `90` or `1m30s`. */
export function secondsOf(directive: SshDirective | undefined): number | undefined {
  const text = directive?.values[0]?.toLowerCase() ?? 'none';
  if (!directive || text === 'none') return undefined;
  if (!/^(\d+[smhdw])*\d*$/.test(text)) refuse(directive, 'a time such as 30 or 1m');
  const parts = [...text.matchAll(/(\d+)(\D?)/g)];
  const total = parts.reduce(
    (sum, [, count, unit = '']) => sum + Number(count) * (UNIT_SECONDS[unit] ?? 1),
    0,
  );
  return Math.min(total, LONGEST_TIMER_SECONDS);
}
