import { rateToPpmFast } from '../../../clock/discipline/drift-file.js';
import type { AdminCommands } from '../../../daemon/admin-commands.js';
import type { Config } from '../../../shared/config/model/model.js';
import { minus, PPM } from '../../../shared/time.js';
import { setTimeReply } from '../wire/clock-replies.js';
import type { RequestReader } from '../wire/datagram.js';
import { asWritten } from './as-written.js';
import type { Handlers } from './handler.js';

const MANUAL = { off: 0, on: 1, reset: 2 };
const SMOOTHING = { reset: 0, activate: 1 };
/** Far beyond any `maxdrift`, and well short of a clock that stands still. */
const LARGEST_FREQUENCY_PPM = 500_000;

export const CLOCK_ACTIONS = {
  step: (_, { admin }) => (admin.stepNow() ? 'success' : 'failed'),
  makestep: (request, { admin }) => admin.allowSteps(Math.max(request.float(24), 0), request.i32(20)),
  maxupdateskew(request, { admin }) {
    const { maxUpdateSkew } = asWritten('maxupdateskew', request.float(20));
    return set(admin, { maxUpdateSkew });
  },
  reselectdist(request, { admin }) {
    const { reselectDistance } = asWritten('reselectdist', request.float(20));
    return set(admin, { reselectDistance });
  },
  doffset(request, { admin }) {
    const offset = -request.float(20);
    return admin.isSaneShift(offset) ? admin.nudge({ offset }) : 'failed';
  },
  dfreq(request, { admin }) {
    const wanted = frequencyPpm(admin) + request.float(20);
    const ppm = Math.min(Math.max(wanted, -LARGEST_FREQUENCY_PPM), LARGEST_FREQUENCY_PPM);
    // The conversion is its own inverse.
    const rate = rateToPpmFast(ppm * PPM) * PPM;
    admin.nudge({ rate: rate - admin.parts.timekeeper.discipline.steering.timeModel.rate });
  },

  manual(request, { admin }) {
    const option = request.i32(20);
    if (option === MANUAL.reset) return admin.manual.reset();
    if (option !== MANUAL.on && option !== MANUAL.off) return 'invalid';
    return set(admin, { manual: option === MANUAL.on });
  },
  manualDelete: (request, { admin }) => (admin.deleteManualEntry(request.i32(20)) ? 'success' : 'badSample'),
  settime(request, { admin }) {
    if (!admin.parts.timekeeper.config.manual) return 'notEnabled';
    const [time, before] = [request.time(20), frequencyPpm(admin)];
    const offset = admin.isSaneShift(minus(time, admin.now())) ? admin.setTime(time) : undefined;
    if (offset === undefined) return 'failed';
    return setTimeReply(offset, frequencyPpm(admin) - before, frequencyPpm(admin));
  },

  smoothtime(request, { admin }) {
    if (!admin.parts.timekeeper.config.smoothing) return 'notEnabled';
    if (request.i32(20) === SMOOTHING.reset) return admin.resetSmoothing();
    return request.i32(20) === SMOOTHING.activate ? admin.activateSmoothing() : 'invalid';
  },

  shortLocal: (request, { admin }) => setLocal(admin, request, []),
  local(request, { admin }) {
    const waits = ['waitsynced', request.float(40), 'waitunsynced', request.float(44)];
    return setLocal(admin, request, ['activate', request.float(36), ...waits]);
  },

  trimrtc: (_, { admin: { parts } }) => (parts.rtc.report() ? parts.rtc.trim() : 'noRtc'),
  writertc(_, { admin: { parts } }) {
    if (!parts.rtc.report()) return 'noRtc';
    try {
      return parts.rtc.save();
    } catch {
      return 'badRtcFile';
    }
  },
} satisfies Handlers;

function set(admin: AdminCommands, settings: Partial<Config>): Promise<void> {
  return admin.parts.amend((config) => ({ ...config, ...settings }));
}

function frequencyPpm({ parts: { timekeeper } }: AdminCommands): number {
  return rateToPpmFast(timekeeper.discipline.steering.timeModel.rate);
}

function setLocal(admin: AdminCommands, request: RequestReader, more: (string | number)[]): Promise<void> {
  if (request.i32(20) === 0) return set(admin, { local: undefined });
  const words = [
    'stratum',
    request.i32(24),
    'distance',
    request.float(28),
    ...(request.i32(32) ? ['orphan'] : []),
  ];
  return set(admin, { local: asWritten('local', ...words, ...more).local });
}

export const DAEMON_ACTIONS = {
  dump: (_, { admin }) => admin.parts.timekeeper.dump(),
  rekey: (_, { admin }) => admin.rereadKeys(),
  // The files of `log` are opened by name for each line, so only the daemon's own needs this.
  cyclelogs: (_, { process }) => process.reopenLog(),
  // The responder does the rest, once the reply is out.
  shutdown: (_, { log }) => log.info('Received shutdown command'),
} satisfies Handlers;
