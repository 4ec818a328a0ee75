import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkWithChronyd } from '../../../test/tools/chrony.js';
import { anyDirective } from './directives.fixture.js';
import { loadConfig } from './load.js';
import { parseDirectives } from './parse.js';
import { renderComment, renderDirective, renderDirectives, RenderError } from './render.js';
import { ROWS } from './table/index.js';

const seed = 5905;
const rows = [...ROWS.values()];
const withoutOrigins = (directives) => directives.map(({ name, args, options }) => ({ name, args, options }));

describe('round trip', () => {
  test.each(rows)('$name', (row) => {
    const property = fc.property(anyDirective(row), (directive) => {
      const line = renderDirective(directive);
      const { directives, diagnostics } = parseDirectives(line, 'f');
      expect(diagnostics).toEqual([]);
      expect(withoutOrigins(directives)).toEqual([directive]);
      expect(renderDirective(directives[0])).toBe(line);
    });
    fc.assert(property, { seed, numRuns: 60 });
  });

  test('a whole file, however it is spaced and commented', () => {
    const file = fc.array(fc.oneof(...rows.map(anyDirective)), { maxLength: 12 });
    const gap = fc.constantFrom(' ', '\t', '  \t ');
    const end = fc.constantFrom('\n', '\r\n', ' \n\n', '\n; x\n', '\n\t! x\r\n% y\n', ' # why\n');
    const property = fc.property(file, gap, end, (directives, space, lineEnd) => {
      const text = renderDirectives(directives).replaceAll(' ', space).replaceAll('\n', lineEnd);
      expect(withoutOrigins(parseDirectives(text, 'f').directives)).toEqual(directives);
    });
    fc.assert(property, { seed });
  });

  test('any soup of words loads without throwing, and what is read can be rendered', () => {
    const words = rows.flatMap((row) => (row.options ?? []).map(({ name }) => name));
    const word = fc.oneof(
      fc.constantFrom(...words, 'all', '__proto__', 'constructor', '1e999', '-0', '::', '/', '#'),
      fc.integer({ min: -40, max: 40 }),
      fc.string({ unit: 'binary', maxLength: 4 }),
    );
    const property = fc.property(
      fc.constantFrom(...ROWS.keys()),
      fc.array(word, { maxLength: 5 }),
      (name, rest) => {
        const { directives } = loadConfig([name, ...rest].join(' '), 'f');
        const again = parseDirectives(renderDirectives(directives), 'f').directives;
        expect(withoutOrigins(again)).toEqual(withoutOrigins(directives));
      },
    );
    fc.assert(property, { seed, numRuns: 1000 });
  });
});

test('chronyd accepts what is rendered', async () => {
  // Debian's chronyd may be as old as 4.3. It also reads included files and looks up the names in `allow`.
  const newer =
    /^(leapseclist|refresh|ntsaeads|opencommands|hwtstimeout|ptpdomain|confdir|include|m(in|ax)stratum|maxtxbuffers)$/;
  const newerOptions = /^(maxunreach|ipv[46]|kod|activate|wait(un)?synced|extfield|interval|maxpoll)$/;
  const directives = rows
    .filter(({ name }) => !newer.test(name))
    .flatMap((row) => fc.sample(anyDirective(row), { seed, numRuns: 20 }))
    .filter(({ name, args }) => !/allow|deny/.test(name) || !args.some((arg) => String(arg).startsWith('h')))
    .filter(({ args }) => !args.includes('selection'))
    .map(({ name, args, options }) => {
      const known = (option) =>
        !newerOptions.test(option) ||
        (option === 'interval' && name !== 'driftfile') ||
        (option === 'maxpoll' && name !== 'hwtimestamp');
      return {
        name,
        args,
        options: Object.fromEntries(Object.entries(options).filter(([key]) => known(key))),
      };
    });
  const { code, stderr } = await checkWithChronyd(renderDirectives(directives));
  expect(directives.length).toBeGreaterThan(1000);
  expect(stderr).not.toMatch(/Fatal/);
  expect(code).toBe(0);
});

describe('rendering', () => {
  test('keeps the order of options, and leaves out those that are off', () => {
    const options = { minpoll: 0, prefer: false, port: undefined, iburst: true, offset: -5e-7 };
    expect(renderDirective({ name: 'server', args: ['a'], options })).toBe(
      'server a minpoll 0 iburst offset -5e-7',
    );
  });

  test.each([
    ['driftfile', ['/a\nuser root'], {}, 'would not stay one word'],
    ['driftfile', ['/a\ruser'], {}, 'would not stay one word'],
    ['driftfile', ['/a interval 1'], {}, 'would not stay one word'],
    ['driftfile', ['/a\0'], {}, 'would not stay one word'],
    ['driftfile', ['/a\u2028b'], {}, 'would not stay one word'],
    ['driftfile', ['#a'], {}, 'would not stay one word'],
    ['driftfile', [''], {}, 'a value is empty'],
    ['driftfile', [`/${'é'.repeat(1100)}`], {}, 'over 2046 bytes'],
    ['server', ['a', 'trust'], {}, 'wrong number of arguments'],
    ['server', [], { iburst: true }, 'wrong number of arguments'],
    ['server', ['a'], { iburst: 'trust' }, 'takes no value'],
    ['server', ['a'], { port: true }, 'needs a value'],
    ['server', ['a'], { 'iburst\nallow': true }, 'unknown option'],
    ['server', ['a'], { minpoll: 25 }, 'above the maximum of 24'],
    ['server', ['a'], { offset: NaN }, 'is not a number'],
    ['allow\nuser', ['root'], {}, 'unknown directive'],
  ])('refuses %j %j %j', (name, args, options, message) => {
    const render = () => renderDirective({ name, args, options });
    expect(render).toThrow(RenderError);
    expect(render).toThrow(message);
  });

  test('a comment stays one short line', () => {
    const property = fc.property(fc.string({ unit: 'binary', maxLength: 900, size: 'max' }), (text) => {
      const comment = renderComment(`a\nallow\rallow ${text}`);
      expect(parseDirectives(comment, 'f')).toEqual({ directives: [], diagnostics: [] });
      expect(Buffer.byteLength(comment)).toBeLessThan(2047);
    });
    fc.assert(property, { seed });
  });
});
