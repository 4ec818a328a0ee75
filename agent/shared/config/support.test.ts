import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { anyDirective, anyValue } from './directives.fixture.js';
import { loadConfig } from './load.js';
import { renderDirective } from './render.js';
import { hostResourceOf, repeats } from './support.js';
import { ROWS } from './table/index.js';
import { argumentForms } from './table/row.js';

const rows = [...ROWS.values()];
const sample = (arbitrary) => fc.sample(arbitrary, { seed: 1, numRuns: 8 });
const bare = (row) => sample(anyDirective({ ...row, options: [] }));

const options = rows.flatMap((row) => (row.options ?? []).map((option) => ({ row, option })));

function linesWith({ row, option }) {
  const values = option.type ? sample(anyValue(option.type)) : [true];
  const [directive] = bare(row);
  return values.map((value) => renderDirective({ ...directive, options: { [option.name]: value } }));
}

function changesConfig(before: string, lines: string[]): boolean {
  // Some settings mean something only beside "nts", "pulse", "ptpport" or "makestep".
  const withPartner = (line) =>
    line.replace(/^(server|pool) .*/, '$& nts').replace(/^#timefleet nmea .*/, '$& pulse /dev/pps0');
  const pinned = (line) => /ntsname (\S+)/.exec(line)?.[1] ?? 'a';
  return lines.some((line) => {
    const load = (text) =>
      loadConfig(`server ${pinned(line)} nts\nptpport 319\nmakestep 1 -1\n${text}`, 'f').config;
    return [(text) => text, withPartner].some(
      (dress) => !isDeepStrictEqual(load(dress(before)), load(dress(line))),
    );
  });
}

test.each(rows.filter((row) => row.effect === 'none'))('$name gets a warning', (row) => {
  expect(loadConfig(renderDirective(bare(row)[0]), 'f').diagnostics).toMatchObject([{ severity: 'warning' }]);
});

test.each(rows.filter((row) => !row.effect))('$name reaches the config', (row) => {
  expect(changesConfig('', bare(row).map(renderDirective))).toBe(true);
});

test.each(options.filter(({ option }) => !option.unfit))(
  '$row.name $option.name reaches the config',
  (each) => {
    expect(changesConfig(renderDirective(bare(each.row)[0]), linesWith(each))).toBe(true);
  },
);

test.each(options.filter(({ option }) => option.unfit))(
  '$row.name $option.name is reported by name',
  (each) => {
    const { name, unfit } = each.option;
    expect(loadConfig(linesWith(each)[0], 'f').diagnostics).toMatchObject([
      {
        severity: unfit,
        message: `${each.row.name}: option "${name}" works only for a ${name === 'maxsources' ? 'pool' : 'server'}`,
      },
    ]);
  },
);

test.each([
  ['PPS /dev/pps0:clear', { path: '/dev/pps0', edge: 'clear' }],
  ['SHM 2:perm=0644', { unit: 2, permissions: 0o644 }],
  ['PHC eth0:nocrossts', { path: 'eth0', crossTimestamps: false, external: undefined }],
  ['PHC /dev/ptp0:extpps:pin=-1:channel=2:clear', { external: { pin: -1, channel: 2, edge: 'clear' } }],
  ['RTC /dev/rtc0:utc', { utc: true }],
  ['/run/gps.sock trust', { name: 'SOCK', path: '/run/gps.sock' }],
])('the driver options of refclock %s reach the config', (rest, driver) => {
  expect(loadConfig(`refclock ${rest}`, 'f').config.refclocks).toMatchObject([{ driver }]);
});

test('every directive that takes a path or a user is marked', () => {
  const reaching = rows.filter((row) =>
    [...argumentForms(row).flat(), ...(row.options ?? [])].some(({ type }) =>
      /^(path|addressOrPath|user|email|word)$/.test(type?.kind),
    ),
  );
  expect(reaching.filter((row) => !hostResourceOf(row))).toEqual([]);
  expect(['include', 'user', 'mailonchange', 'server'].map((name) => hostResourceOf({ name }))).toEqual([
    'path',
    'user',
    'program',
    undefined,
  ]);
});

test('tells which directives repeat', () => {
  expect(['server', 'bindaddress', 'makestep'].map((name) => repeats({ name }))).toEqual([true, true, false]);
});
