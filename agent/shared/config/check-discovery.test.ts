import { expect, test } from 'vitest';
import { loadConfig } from './load.js';

const findings = (line, more = 'keyfile /k') =>
  loadConfig(`#timefleet ${line}\n${more}\n`, 'f').diagnostics.map(
    ({ severity, message }) => `${severity}: ${message}`,
  );

test.each([
  'broadcast key 1 delay 0.01',
  'multicast group ff05::101 key 1 allow fd00::/8',
  'manycast group 239.1.1.1 key 1 ttl 3 iburst',
])('"discover %s" is sound', (line) => expect(findings(`discover ${line}`)).toEqual([]));

test.each([
  ['broadcast', undefined, /^error: .*exactly one of "key" and "unsigned"/],
  ['broadcast key 1 unsigned', undefined, /^error: .*exactly one/],
  ['broadcast key 1 group 239.1.1.1', undefined, /^error: .*no "group"/],
  ['multicast key 1', undefined, /^error: .*needs a multicast address/],
  ['manycast key 1 group 10.0.0.1', undefined, /^error: .*needs a multicast address/],
  ['broadcast key 1 deny bad.example', undefined, /^error: .*not "bad.example"/],
  ['broadcast unsigned', '', /^warning: .*anyone on the network/],
  ['broadcast key 1', '', /^warning: .*no "keyfile"/],
  ['broadcast key 1', 'keyfile /k\nport 0', /^warning: .*port is 0/],
  ['broadcast key 1', 'keyfile /k\nbindaddress 10.0.0.1', /^warning: .*10\.0\.0\.1 alone/],
  ['broadcast key 1 minpoll 4', undefined, /^warning: .*"minpoll" has no effect/],
])('"discover %s" beside %j is reported', (line, more, finding) => {
  expect(findings(`discover ${line}`, more)).toEqual([expect.stringMatching(finding)]);
});
