import { expect, test } from 'vitest';
import { MemoryFiles } from '../../simulation/memory-files.js';
import { findCookiePlace } from './cookie-location.js';

test.each([
  ['/var/ntp/secrets', 'secrets.timefleet'],
  ['/var/ntp', 'nts-keys.timefleet'],
  ['/var/ntp/', 'nts-keys.timefleet'],
])('%s keeps the keys in %s', (location, name) => {
  const files = new MemoryFiles();
  files.makeDirectory('/var/ntp');
  expect(findCookiePlace(location, files, { warn: expect.unreachable })).toEqual({
    location,
    directory: '/var/ntp',
    name,
  });
});
