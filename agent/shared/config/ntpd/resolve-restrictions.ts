import { quote } from '../model/diagnostic.js';
import type { Origin, Subnet } from '../model/model.js';
import type { NtpdConfig, RestrictFlag, Restriction } from '../model/model-ntpd.js';
import { fail, leaveOut, type NtpLine, warn } from './line.js';
import { EVERYONE, looksLikeRestriction, type RestrictTarget, targetsOf } from './restrict-target.js';
import type { Settings } from './settings.js';
import { RESTRICT_FLAGS } from './table/access.js';
import { contains, parseSubnet } from './table/addresses.js';
import type { Flavour } from './table/row.js';

interface Entry extends Omit<Restriction, 'target'> {
  target: RestrictTarget;
  /** What a default entry has without being told. */
  builtIn: RestrictFlag[];
}

const LOOPBACK: Subnet[] = [parseSubnet('127.0.0.1')!, parseSubnet('::1')!];
const NOT_RUN = 'the file is not run, as the server might be more open than was meant';

export function resolveRestrictions(
  { lines, flavour }: Settings,
  file: string,
): Pick<NtpdConfig, 'restrictions' | 'sourceFlags'> {
  const table = new RestrictTable(flavour, { file, line: 0 });
  const damaged: [NtpLine, RestrictTarget[]][] = [];
  for (const line of lines) {
    if (line.name !== 'restrict' && line.name !== 'unrestrict') {
      if (line.fate === 'junk' && looksLikeRestriction(line))
        reject(line, `${quote(line.text)} looks like a part of a "restrict" line`);
      continue;
    }
    const targets = targetsOf(line);
    if (!targets) reject(line, `${line.name}: it is not clear whom ${quote(line.text)} is about`);
    else if (line.fate !== 'works') damaged.push([line, targets]);
    else for (const target of targets) table.apply(line, target);
  }
  // Last, so that no `unrestrict` undoes it.
  for (const [line, targets] of damaged) {
    reword(line, `so everything from ${quote(String(line.args[0]))} is ignored`);
    for (const target of targets) table.shutOut(target, line.origin);
  }
  table.warnOfOpenQueries(lines);
  return table.finish();
}

function reword(line: NtpLine, consequence: string): void {
  for (const remark of line.remarks)
    remark.message = remark.message.replace('(line skipped)', () => `(${consequence})`);
}

function reject(line: NtpLine, why: string): void {
  line.fate = 'junk';
  reword(line, 'not understood');
  fail(line, `${why}; ${NOT_RUN}`);
}

function keyOf(target: RestrictTarget, isPortSpecific: boolean): string {
  return JSON.stringify([target, isPortSpecific && target.kind !== 'source']);
}

function isDefault({ target, isPortSpecific }: Entry): boolean {
  return target.kind === 'subnet' && target.prefixLength === 0 && !isPortSpecific;
}

class RestrictTable {
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly flavour: Flavour,
    origin: Origin,
  ) {
    for (const target of Object.values(EVERYONE))
      this.entry(target, false, origin).builtIn = flavour === 'ntpsec' ? ['limited', 'noquery'] : ['noquery'];
  }

  apply(line: NtpLine, target: RestrictTarget): void {
    const flags = RESTRICT_FLAGS.filter((flag) => line.options[flag]);
    const isPortSpecific = line.options.ntpport === true && !line.options['non-ntpport'];
    if (line.name === 'unrestrict') {
      this.lift(line, keyOf(target, isPortSpecific), flags);
      return;
    }
    const entry = this.entry(target, isPortSpecific, line.origin);
    entry.flags = [...new Set([...entry.flags, ...flags])];
    entry.origin = line.origin;
    // Classic ntpd has no flags of its own, so such a line says all that is meant.
    if (this.flavour === 'classic') entry.builtIn = [];
  }

  /** The word that was not understood may have been `ignore`, or `ntpport`. */
  shutOut(target: RestrictTarget, origin: Origin): void {
    const entries = [this.entry(target, false, origin), this.entries.get(keyOf(target, true))];
    for (const entry of entries) entry?.flags.push('ignore');
  }

  warnOfOpenQueries(lines: readonly NtpLine[]): void {
    const open = [...this.entries.values()]
      .filter(isDefault)
      .find(
        ({ flags, builtIn }) =>
          ![...flags, ...builtIn].some((flag) => /^(ignore|noquery|notrust)$/.test(flag)),
      );
    const line = lines.find(({ origin }) => origin === open?.origin);
    if (line && this.flavour === 'classic')
      warn(line, 'restrict: any host may query this one with ntpq; add "noquery" unless that is meant');
  }

  finish(): Pick<NtpdConfig, 'restrictions' | 'sourceFlags'> {
    const restrictions: Restriction[] = [];
    let sourceFlags: RestrictFlag[] | undefined;
    for (const { target, builtIn, ...entry } of [...this.entries.values(), ...this.loopbackEntries()]) {
      const flags = RESTRICT_FLAGS.filter((flag) => entry.flags.includes(flag) || builtIn.includes(flag));
      if (target.kind === 'source') sourceFlags = flags;
      else restrictions.push({ ...entry, target, flags });
    }
    return { restrictions, sourceFlags };
  }

  /** The built-in flags are for other hosts. What the file says of everyone holds for this one too. */
  private loopbackEntries(): Entry[] {
    const written = [...this.entries.values()].filter((entry) => !isDefault(entry));
    return LOOPBACK.flatMap((loopback) => {
      const general = this.entries.get(keyOf(EVERYONE[loopback.family], false))!;
      const isNamed = written.some(({ target }) =>
        target.kind === 'subnet'
          ? contains(target, loopback)
          : target.kind === 'host' && /localhost|loopback/.test(target.name),
      );
      const isNeeded = general.builtIn.some((flag) => !general.flags.includes(flag));
      return isNeeded && !isNamed ? [{ ...general, target: loopback, builtIn: [] }] : [];
    });
  }

  private lift(line: NtpLine, key: string, flags: RestrictFlag[]): void {
    const entry = this.entries.get(key);
    if (!entry) {
      leaveOut(line, 'idle', 'unrestrict: no earlier "restrict" has this address and mask');
    } else if (flags.length > 0) {
      entry.flags = entry.flags.filter((flag) => !flags.includes(flag));
      entry.builtIn = entry.builtIn.filter((flag) => !flags.includes(flag));
    } else if (isDefault(entry)) {
      if (line.fate === 'works')
        leaveOut(line, 'idle', 'unrestrict: the default entry stays; name the flags to lift');
    } else if (!/\b(notrap|lowpriotrap|noepeer|ippeerlimit|serverresponse)\b/i.test(line.text)) {
      this.entries.delete(key);
    }
  }

  private entry(target: RestrictTarget, isPortSpecific: boolean, origin: Origin): Entry {
    const key = keyOf(target, isPortSpecific);
    const entry = this.entries.get(key) ?? { target, isPortSpecific, flags: [], builtIn: [], origin };
    this.entries.set(key, entry);
    return entry;
  }
}
