import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { startBackground } from '../tools/background.js';
import { CHECKOUT, TIMEFLEETD } from '../tools/checkout.js';
import { attachToFailure } from '../tools/clean-up.js';
import { unpackDebian } from '../tools/debian.js';
import { outputOf } from '../tools/run.js';
import { tempFolder } from '../tools/temp-folder.js';
import { readClock, setError } from './tools/clock.js';
import { bootGuest } from './tools/guest.js';
import { guestFolder, PATIENTLY, serveHostTime } from './tools/guest-daemon.js';
import { HOST_ADDRESS } from './tools/machine.js';

let guest;
afterAll(() => guest?.machine.stop());

/** It serves the host's time, and has neither the order nor the right to steer. */
async function startGrandmaster(ptp4l) {
  const { inside } = guest.machine.namespace;
  const [, device] = (await outputOf(inside(['ip', '-o', 'address', 'show', 'to', HOST_ADDRESS]))).split(
    /\s+/,
  );
  const folder = tempFolder();
  const options = [
    'free_running 1',
    'masterOnly 1',
    'tx_timestamp_timeout 500',
    'logAnnounceInterval 0',
    `uds_address ${folder}/ptp4l`,
  ];
  writeFileSync(`${folder}/conf`, ['[global]', ...options, ''].join('\n'));
  return startBackground(
    'the grandmaster',
    inside([ptp4l, '-S', '-4', '-m', '-q', '-i', device, '-f', `${folder}/conf`]),
  );
}

test("under timemaster the node follows PTP, and NTP within a minute of the grandmaster's end", async () => {
  const programs = join((await unpackDebian(['linuxptp'])).root, 'usr/sbin');
  guest = await bootGuest({ shares: [programs] });
  attachToFailure("the guest's console", guest.machine.log);
  await serveHostTime(guest);
  const grandmaster = await startGrandmaster(`${programs}/ptp4l`);
  const folder = await guestFolder(guest);
  const write = (name, text) =>
    guest.call('node:fs', 'writeFileSync', `${folder}/${name}`, text, { mode: 0o755 });
  await write('timefleetd', `#!/bin/sh\nexec ${process.execPath} ${TIMEFLEETD} -l ${folder}/log "$@"\n`);
  // Under emulation, a packet's way takes milliseconds.
  const playbook = readFileSync(join(CHECKOUT, 'playbooks/ptp/timemaster.conf'), 'utf8')
    .replace('192.0.2.1', HOST_ADDRESS)
    .replace('delay 0.0001', 'delay 0.02')
    .replace('/usr/local/bin/timefleetd', `${folder}/timefleetd`);
  const ptp4l = [
    '[ptp4l]',
    `path ${programs}/ptp4l`,
    '[ptp4l.conf]',
    'tx_timestamp_timeout 500',
    'logAnnounceInterval 0',
    '',
  ];
  await write('conf', playbook + ptp4l.join('\n'));
  await setError(guest, 7);
  const timemaster = await guest.start('timemaster', [
    `${programs}/timemaster`,
    '-m',
    '-q',
    '-f',
    `${folder}/conf`,
  ]);

  const client = join(CHECKOUT, 'dist/agent/admin/control/client.js');
  const outside = [];
  let latest;
  attachToFailure('last status', () => JSON.stringify(latest ?? null));
  const follows = (source) => async () => {
    const { error, uncertainty } = await readClock(guest);
    const wasSynchronised = latest?.tracking.synchronised;
    latest = await guest.call(client, 'readStatus', '/run/timefleet/timefleetd.sock');
    const { errorBound } = latest.tracking;
    if (wasSynchronised && !(Math.abs(error) - uncertainty <= errorBound))
      outside.push({ error, errorBound });
    return latest.tracking.synchronised && latest.tracking.source === source;
  };
  await timemaster.waitFor('the node to follow PTP', follows('PTP0'), { ...PATIENTLY, timeoutMs: 180_000 });
  expect(Math.abs((await readClock(guest)).error)).toBeLessThan(0.05);

  await grandmaster.stop();
  await timemaster.waitFor('the node to follow NTP', follows(HOST_ADDRESS), {
    ...PATIENTLY,
    timeoutMs: 60_000,
  });
  expect(outside).toEqual([]);
}, 480_000);
