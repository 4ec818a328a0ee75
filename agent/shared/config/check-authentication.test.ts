import { expect, test } from 'vitest';
import { loadConfig } from './load.js';
import { formatDiagnostic } from './model/diagnostic.js';

const report = (text) => loadConfig(text, 'f').diagnostics.map(formatDiagnostic);

test.each([
  ['server a\nntsservercert /a\nntsserverkey /b\nntsservercert /c', /^f:4: error: .* has no "ntsserverkey"/],
  ['server a\nntsserverkey /b', /^f:2: error: .* has no "ntsservercert"/],
  ['server a nts key 1', /^f:1: error: .*exclude each other/],
  ['server a nts version 3', /^f:1: error: .*needs version 4/],
  ['server a key 1', /^f:1: warning: .*no "keyfile"/],
  ['server a certset 0', /^f:1: warning: .*without "nts"/],
  ['server a\nauthselectmode require', /^f:2: warning: .*never be synchronised/],
  ['server a\n#timefleet ntsname a b', /^f:2: warning: .*no source with "nts"/],
  ['server a nts\nntsname a b', /^f:2: warning: .*put "#timefleet" before it/],
  ['server a nts\n#timefleet ntsname a', /^f:2: error: .*too few arguments/],
])('%j is reported', (text, fault) => {
  expect(report(text)).toEqual([expect.stringMatching(fault)]);
});

test('ntsname finds its source however the address is spelt, and other comments stay comments', () => {
  const text = 'server 2001:DB8:0::1 nts\n#timefleet ntsname 2001:db8::1 time.example\n#timefleet server b';
  expect(report(text)).toEqual([]);
  expect(loadConfig(text, 'f').config.sources).toMatchObject([
    { authentication: { serverName: 'time.example' } },
  ]);
});
