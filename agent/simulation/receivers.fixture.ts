import { ntpConfigFrom } from '../shared/config/ntpd/load.js';
import { plus, toIsoString } from '../shared/time.js';
import { sentencesAt } from '../sources/refclock/drivers/nmea.fixture.js';
import { createLab } from './lab.fixture.js';
import { SeededRandom } from './seeded-random.js';

export const [PORT, GPSD] = ['/dev/gps0', '127.0.0.1:2947'];

/** One machine on an ntp.conf. `equip` gives it its devices. */
export async function ntpdStation(text, equip, clock = {}) {
  const lab = createLab();
  const on = lab.host(clock);
  const device = equip(on, lab);
  const config = ntpConfigFrom(text);
  const daemon = await on.startDaemon(config);
  return {
    lab,
    on,
    device,
    daemon,
    source: (name) => daemon.status().sources.find((each) => each.name === name),
    messages: () =>
      on.log.map(({ message }) => message).filter((line) => /^Reference clock (\/dev|gpsd for)/.test(line)),
  };
}

/** Calls `report` with each true second and the system clock's time at it, about `latency` later. */
function eachSecond(on, name, spec, report) {
  const { world, clock } = on;
  const receiver = { latency: 0.2, hasFix: true, hasPulses: false, ...spec };
  const random = new SeededRandom(183);
  receiver.plugIn = () => (receiver.send = on.addStream(name));
  receiver.unplug = () => on.removeStream(name);
  receiver.plugIn();
  const next = () => {
    const second = (world.now() / 10n ** 9n + 1n) * 10n ** 9n;
    world.after(Number(second - world.now()) / 1e9 + 1e-6, () => {
      const system = plus(clock.now(), -1e-6);
      world.after(receiver.latency + random.normal(1e-3), () => report(receiver, second, system));
      next();
    });
  };
  next();
  return receiver;
}

export const nmeaReceiver = ({ refclocks }, spec) =>
  eachSecond(refclocks, PORT, spec, ({ send, hasFix }, second) => {
    const { GGA, RMC } = sentencesAt(toIsoString(second), { hasFix });
    send(GGA);
    refclocks.world.after(0.15, () => send(RMC));
  });

export const gpsdServer = ({ refclocks, clock }, spec) =>
  eachSecond(refclocks, GPSD, spec, ({ send, hasFix, hasPulses }, second, atPulse) => {
    const tell = (fields) => send(`${JSON.stringify({ device: PORT, ...fields })}\r\n`);
    const times = (system) => ({
      real_sec: Number(second / 10n ** 9n),
      real_nsec: 0,
      clock_sec: Number(system / 10n ** 9n),
      clock_nsec: Number(system % 10n ** 9n),
    });
    if (hasPulses) tell({ class: 'PPS', ...times(atPulse) });
    tell({ class: 'TOFF', ...times(clock.now()) });
    tell({ class: 'TPV', mode: hasFix ? 3 : 1, time: toIsoString(second) });
  });
