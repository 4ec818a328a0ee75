import { expect, test } from 'vitest';
import { outputOf, withoutClockRights } from '../../../../test/tools/run.js';
import { script } from '../script.fixture.js';

const MAKE_SEGMENTS = `
import ctypes, os, sys
for unit, size in enumerate([96, 80]):
    assert ctypes.CDLL(None).shmget(0x4e545030 + unit, size, 0o1666) >= 0
os.execvp(sys.argv[1], sys.argv[1:])`;

test("another program's segment is taken whatever perm says, and one that is too small is explained", async () => {
  const unshare = ['unshare', '--ipc', ...(process.getuid?.() === 0 ? [] : ['--map-root-user'])];
  const reader = script(`
    print([0, 1].map((unit) => failure(() => platform.devices.refclock.attachSegment(unit, 0o777))?.message));`);
  const unprivileged = ['setpriv', '--bounding-set', '-ipc_owner', '--inh-caps', '-ipc_owner', ...reader];
  const output = await outputOf(
    withoutClockRights([...unshare, 'python3', '-c', MAKE_SEGMENTS, ...unprivileged]),
  );
  expect(JSON.parse(output)).toEqual([null, expect.stringContaining('it is too small')]);
});
