import type { Family } from '../../endpoint.js';
import { isHost } from '../model/address.js';
import type { Subnet } from '../model/model.js';
import type { Restriction } from '../model/model-ntpd.js';
import { closest } from '../model/suggest.js';
import type { NtpLine } from './line.js';
import { RESTRICT_OPTIONS } from './table/access.js';
import { parseMask, parseSubnet } from './table/addresses.js';

export type RestrictTarget = Restriction['target'] | { kind: 'source' };

export const EVERYONE: Record<Family, Subnet> = {
  4: { kind: 'subnet', family: 4, address: '0.0.0.0', prefixLength: 0 },
  6: { kind: 'subnet', family: 6, address: '::', prefixLength: 0 },
};

const KEYWORDS = ['default', 'source'];
const OPTIONS = RESTRICT_OPTIONS.map(({ name }) => name);

/** Whom a `restrict` line is about. Undefined if there is any doubt. */
export function targetsOf(line: NtpLine): RestrictTarget[] | undefined {
  const word = String(line.args[0] ?? '').toLowerCase();
  const mask = line.options.mask === undefined ? undefined : parseMask(String(line.options.mask));
  if (line.fate !== 'works' && mayHideMask(line)) return undefined;
  if (!KEYWORDS.includes(word)) {
    const target = addressedTarget(word, line.family, mask);
    // Before a stray word, a name may be the first half of another.
    return target && (target.kind !== 'host' || line.fate === 'works') ? [target] : undefined;
  }
  if (mask && mask.prefixLength > 0) return undefined;
  if (word === 'source') return [{ kind: 'source' }];
  return line.family ? [EVERYONE[line.family]] : [EVERYONE[4], EVERYONE[6]];
}

function addressedTarget(
  word: string,
  family: Family | undefined,
  mask: ReturnType<typeof parseMask>,
): RestrictTarget | undefined {
  const subnet = parseSubnet(word);
  const families = new Set([family, mask?.family, subnet?.family].filter((each) => each !== undefined));
  if (families.size > 1) return undefined;
  if (!subnet) {
    const host = {
      kind: 'host',
      name: word,
      family: [...families][0],
      prefixLength: mask?.prefixLength,
    } as const;
    return isHost(word) && !isSlip(word) ? host : undefined;
  }
  if (!mask) return subnet;
  return word.includes('/') ? undefined : parseSubnet(`${subnet.address}/${mask.prefixLength}`);
}

/** As a name, a mistyped keyword or address would match nobody, and restrict nobody. */
function isSlip(name: string): boolean {
  if (/^\d+\.\d|^\w+\.\d+\.\d+|[%:]/.test(name) || OPTIONS.includes(name)) return true;
  const runsOn =
    KEYWORDS.some((keyword) => name.startsWith(keyword)) && OPTIONS.some((option) => name.endsWith(option));
  return runsOn || closest(name, KEYWORDS) !== undefined;
}

/** Whether the words that were not read may have changed whom the line is about. */
function mayHideMask({ text, family, options }: NtpLine): boolean {
  const unread = text
    .split(/\s+/)
    .slice(family ? 3 : 2)
    .filter((word) => options.mask === undefined || (word !== 'mask' && word !== options.mask));
  return unread.some(
    (word) => /[\d:/]/.test(word) || closest(word, ['mask', 'restrict', ...KEYWORDS]) !== undefined,
  );
}

/** Whether junk is a mistyped `restrict`, the wrapped end of one, or has one run into it. */
export function looksLikeRestriction({ name, text }: NtpLine): boolean {
  const words = text.toLowerCase().split(/\s+/);
  const start = name.toLowerCase().replace(/[^a-z]/g, '');
  return (
    /restrict(?!ed|ion|ing|s\b)\S* ?(-[46]|default|source|[\d[:])|\bno(modify|query|serve|trust)\b/.test(
      words.join(' '),
    ) ||
    /^(un)?restrict(?!ed|ion|ing)/.test(start) ||
    [start, words.slice(0, 2).join('')].some((word) => closest(word, ['restrict', 'unrestrict'])) ||
    words[0] === 'mask' ||
    words.every((word) => OPTIONS.includes(word))
  );
}
