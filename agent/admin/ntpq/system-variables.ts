import { taiOffsetAt } from '../../clock/leap/leap-table.js';
import { formatEndpoint } from '../../shared/endpoint.js';
import { PPM } from '../../shared/time.js';
import { VERSION } from '../../shared/version.js';
import { clockNamesOf, modeOf } from './associations.js';
import type { NodeView } from './node-view.js';
import { nameText, NO_STRATUM } from './peer-variables.js';
import {
  milliseconds,
  quoted,
  referenceText,
  timestamp,
  type Variables,
  withoutFigures,
} from './variables.js';

/** The bits of the kernel's status, from the lowest. */
const KERNEL_FLAGS =
  'pll ppsfreq ppstime fll ins del unsync freqhold ppssignal ppsjitter ppswander ppserror clockerr nano mode=fll src=B';

/** What `rv` shows when it names nothing. */
export function standardVariables(view: NodeView): Variables {
  const { timekeeper, machine, loop } = view;
  const { kind, leap, stratum, rootDelay, rootDispersion, referenceTime } = timekeeper.reference();
  const [best] = timekeeper.selection.chosen;
  const line = best && timekeeper.sources.lineOf(best.id);
  return {
    version: quoted(`timefleetd ${VERSION}`),
    processor: quoted(machine.processor),
    system: quoted(machine.system),
    leap,
    stratum: kind === 'none' ? NO_STRATUM : stratum,
    precision: Math.ceil(Math.log2(timekeeper.precision)),
    rootdelay: milliseconds(rootDelay, 3),
    rootdisp: milliseconds(rootDispersion, 3),
    refid: referenceOf(view),
    reftime: timestamp(referenceTime === 'recent' ? view.now() : referenceTime),
    clock: timestamp(view.platform.clock.now()),
    peer: view.associations.systemPeer?.id ?? 0,
    tc: loop.timeConstant,
    mintc: line?.facts.minPoll,
    offset: milliseconds(loop.offset),
    frequency: (loop.frequency / PPM).toFixed(6),
    sys_jitter: milliseconds(best?.reading.jitter ?? 0),
    clk_jitter: milliseconds(loop.jitter),
    clk_wander: (loop.wander / PPM).toFixed(6),
    ...leapVariables(view),
  };
}

/** What `sysinfo` asks for beyond those. */
export function summaryVariables({ associations, timekeeper }: NodeView): Variables {
  const { rootDelay, rootDispersion } = timekeeper.reference();
  const subject = associations.systemPeer?.subject;
  const clock = subject && clockNamesOf(subject);
  const source = subject?.kind === 'source' ? subject : undefined;
  const endpoint = clock ? { address: clock.address, port: 123 } : source?.source.endpoint;
  return {
    peeradr: formatEndpoint(endpoint ?? { address: '0.0.0.0', port: 0 }),
    peermode: subject ? modeOf(subject) : 0,
    rootdist: milliseconds(rootDelay / 2 + rootDispersion, 3),
    ...withoutFigures('authdelay bcastdelay'),
  };
}

/** The kernel's own loop is never used, so it has no offset, time constant or pulse figures to show. */
export function kernelVariables({ machine }: NodeView): Variables {
  const { rate, maxError, status } = machine.kernelClock();
  const flags = KERNEL_FLAGS.split(' ').filter((_, bit) => status & (1 << bit));
  return {
    kfreq: (rate / PPM).toFixed(6),
    kmaxerr: milliseconds(maxError, 3),
    kstflags: quoted(flags.join(' ')),
    ...withoutFigures('koffset kesterr ktimeconst kprecis kfreqtol kppsfreq kppsstab kppsjitter'),
    ...withoutFigures('kppscalibdur kppscalibs kppsjitexc kppsstbexc kppscaliberrs'),
  };
}

/** Those of `setvar`. */
export function ownVariables(view: NodeView, which: 'listed' | 'all'): Variables {
  const variables = view.settings().variables.filter(({ isListed }) => isListed || which === 'all');
  const text = (value: string): string =>
    /^[\w.:/+-]*$/.test(value) ? value : quoted(value.replace(/^"(.*)"$/s, '$1'));
  return Object.fromEntries(variables.map(({ name, value = '' }) => [name, text(value)]));
}

function referenceOf({ timekeeper, associations }: NodeView): string {
  const { kind, referenceId, stratum } = timekeeper.reference();
  if (kind === 'none') return 'INIT';
  const subject = associations.systemPeer?.subject;
  if (subject?.kind === 'local') return nameText(subject.clock.refId);
  return referenceText(referenceId, subject && clockNamesOf(subject) ? 0 : Math.max(stratum, 2));
}

function leapVariables(view: NodeView): Variables {
  const { leaps, config } = view.timekeeper;
  const now = Number(view.now() / 1_000_000_000n);
  const table = leaps.file.current(config.leap, now);
  const date = (time: number | undefined): string | undefined => {
    if (time === undefined) return undefined;
    const minute = new Date(time * 1000).toISOString().slice(0, 16);
    return view.settings().flavour === 'ntpsec' ? quoted(`${minute}Z`) : minute.replaceAll(/\D/g, '');
  };
  return {
    tai: table && taiOffsetAt(table, now),
    leapsec: date(table?.changes.at(-1)?.at),
    expire: date(table?.expires),
  };
}
