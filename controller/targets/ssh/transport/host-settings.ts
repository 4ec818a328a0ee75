import type { SshDirective } from './config-files.js';
import { matchesList } from './patterns.js';
import { SshError } from './ssh-error.js';

/** The keywords that change a connection, or that are refused. ProxyCommand competes with ProxyJump. */
const KEYWORDS = [
  'canonicalizehostname',
  'connecttimeout',
  'globalknownhostsfile',
  'hashknownhosts',
  'hostkeyalias',
  'hostname',
  'identitiesonly',
  'identityagent',
  'identityfile',
  'knownhostscommand',
  'port',
  'proxyjump',
  'revokedhostkeys',
  'serveralivecountmax',
  'serveraliveinterval',
  'tag',
  'user',
  'userknownhostsfile',
] as const;
export type Keyword = (typeof KEYWORDS)[number];

export interface HostQuery {
  host: string;
  user: string | undefined;
  localUser: string;
}

/** Whether a block applies. A string says why that cannot be told. */
type Applies = boolean | string;

/** What ssh_config says of one host: the first value wins, and identity files add up. */
export class SshHostSettings {
  readonly identityFiles: SshDirective[] = [];
  readonly #first = new Map<Keyword, SshDirective>();
  readonly #query: HostQuery;
  #wantsFinalPass = false;
  /** Set during the final pass. */
  #finalName: string | undefined;

  constructor(files: readonly SshDirective[][], query: HostQuery) {
    this.#query = query;
    for (const file of files) this.#walk(file, true);
    if (!this.#wantsFinalPass) return;
    this.#finalName = this.hostName;
    for (const file of files) this.#walk(file, true);
  }

  get(keyword: Keyword): SshDirective | undefined {
    return this.#first.get(keyword);
  }

  text(keyword: Keyword): string | undefined {
    return this.get(keyword)?.values[0];
  }

  get hostName(): string {
    const { host } = this.#query;
    const name =
      this.text('hostname')?.replaceAll(/%[h%]/g, (token) => (token === '%h' ? host : '%')) ?? host;
    // An IPv6 address may end in the name of an interface, whose case matters.
    return this.#finalName ?? (name.includes(':') ? name : name.toLowerCase());
  }

  get user(): string {
    return this.#query.user ?? this.text('user') ?? this.#query.localUser;
  }

  #walk(directives: readonly SshDirective[], outer: Applies): void {
    let applies = outer;
    for (const directive of directives) {
      const { keyword, values, included } = directive;
      if (keyword === 'host') applies = matchesList(values, this.#finalName ?? this.#query.host) && outer;
      else if (keyword === 'match') applies = both(outer, this.#match(directive));
      else if (keyword === 'include') for (const file of included) this.#walk(file, applies);
      else if (applies) this.#take(directive, applies);
    }
  }

  #take(directive: SshDirective, applies: true | string): void {
    const name = directive.keyword === 'proxycommand' ? 'proxyjump' : directive.keyword;
    const keyword = KEYWORDS.find((known) => known === name);
    if (keyword === undefined || this.#first.has(keyword)) return;
    if (applies !== true) throw new SshError('config', applies);
    if (keyword !== 'identityfile') this.#first.set(keyword, directive);
    else if (!this.identityFiles.includes(directive)) this.identityFiles.push(directive);
  }

  #match({ values, place }: SshDirective): Applies {
    const words = [...values];
    let applies: Applies = true;
    for (let word = words.shift(); word !== undefined; word = words.shift()) {
      const criterion = word.replace(/^!/, '').toLowerCase();
      const holds = this.#holds(criterion, words, place);
      const unsupported = `${place}: Match ${criterion} is not supported; use a Host block, or another file with --ssh-config`;
      applies = both(applies, holds === undefined ? unsupported : holds !== word.startsWith('!'));
    }
    return applies;
  }

  /** Takes the criterion's argument from `words`. */
  #holds(criterion: string, words: string[], place: string): boolean | undefined {
    if (criterion === 'all') return true;
    this.#wantsFinalPass ||= criterion === 'final';
    if (criterion === 'final' || criterion === 'canonical') return this.#finalName !== undefined;
    const patterns = words.shift();
    if (patterns === undefined) throw new SshError('config', `${place}: Match ${criterion} has no value`);
    const subject = new Map([
      ['host', this.hostName],
      ['originalhost', this.#query.host.toLowerCase()],
      ['user', this.user],
      ['localuser', this.#query.localUser],
      ['tagged', this.text('tag') ?? ''],
    ]).get(criterion);
    if (subject === undefined) return undefined;
    return matchesList((criterion.endsWith('host') ? patterns.toLowerCase() : patterns).split(','), subject);
  }
}

function both(first: Applies, second: Applies): Applies {
  return first === true || second === false ? second : first;
}
