/** The names in a directory, sorted, or undefined if there is no such directory. */
export type ListDirectory = (path: string) => string[] | undefined;

const WILDCARD = /[*?[]/;

/** The paths that a shell pattern matches, sorted. A part with no wildcard is not checked to exist. */
export function expandPattern(pattern: string, list: ListDirectory): string[] {
  const [first = '', ...rest] = (pattern.startsWith('/') ? pattern : `./${pattern}`).split('/');
  return rest.reduce(
    (parents, part) => {
      if (!WILDCARD.test(part)) return parents.map((parent) => `${parent}/${part}`);
      return parents.flatMap((parent) =>
        (list(parent || '/') ?? []).filter((name) => matches(part, name)).map((name) => `${parent}/${name}`),
      );
    },
    [first],
  );
}

function matches(pattern: string, name: string): boolean {
  if (name.startsWith('.') && !pattern.startsWith('.')) return false;
  // Every length of the name that the pattern so far can cover: no backtracking, however many stars there are.
  let ends = new Set([0]);
  for (const token of pattern.match(/\[[!^]?.[^\]]*\]|./gs) ?? []) {
    const earliest = Math.min(...ends);
    const next =
      token === '*'
        ? Array.from({ length: name.length + 1 }, (_, end) => end).filter((end) => end >= earliest)
        : [...ends].filter((end) => end < name.length && accepts(token, name[end]!)).map((end) => end + 1);
    ends = new Set(next);
  }
  return ends.has(name.length);
}

function accepts(token: string, character: string): boolean {
  if (token.length === 1) return token === '?' || token === character;
  const isNegated = /^\[[!^]/.test(token) && token.length > 3;
  const ranges = token.slice(isNegated ? 2 : 1, -1).match(/.-.|./gs) ?? [];
  return ranges.some((range) => range[0]! <= character && character <= range.at(-1)!) !== isNegated;
}
