import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadConfig } from '../../../../agent/shared/config/load.js';
import { renderDirectives } from '../../../../agent/shared/config/render.js';
import { damaged } from '../../../../test/tools/damaged-text.js';
import { readTimesyncd } from './read-timesyncd.js';

const SOUND = `[Time]
NTP=a.test 192.0.2.1 \\
  2001:db8::1
FallbackNTP=b.test
RootDistanceMaxSec=1s 500ms
PollIntervalMinSec=32
PollIntervalMaxSec=34min 8s
`;

test('a damaged timesyncd.conf still gives directives that the daemon takes', () => {
  const property = fc.property(damaged(SOUND), (text) => {
    const { directives } = readTimesyncd(text, 'f', { read: () => undefined, list: () => undefined });
    const { diagnostics } = loadConfig(renderDirectives(directives), 'rendered');
    expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  });
  fc.assert(property, { numRuns: 300 });
});
