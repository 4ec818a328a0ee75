import { expect, test } from 'vitest';
import { findUser } from './account.js';

test.each(['root', '0', 'root:root', '0:0', 'root:0'])('%s is root', (account) => {
  expect(findUser(account)).toBe('root');
});

test('an unknown user and a foreign group are refused', () => {
  expect(() => findUser('no-such-user:root')).toThrow('There is no user named no-such-user');
  expect(() => findUser('root:65534')).toThrow('not the primary group');
});
