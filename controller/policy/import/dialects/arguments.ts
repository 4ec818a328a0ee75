import type { ParsedHostConfig } from './reading.js';

const SLEW_MODE_THRESHOLD = 600;

/** Adds what the command line of a running daemon says beyond its files. */
export function readArguments(args: string[], reading: ParsedHostConfig): void {
  if (args.length === 0) return;
  const origin = reading.wholeFile;
  const has = (pattern: RegExp): boolean => args.some((arg) => pattern.test(arg));
  const isChrony = reading.dialect === 'chrony';
  reading.dropped(
    origin,
    `the daemon's options, but for those that limit its clients or its steering: ${args.join(' ')}`,
  );
  if (isChrony && has(/^-[46dmnrRsU]*x/)) reading.observes = true;
  const steps = isChrony ? undefined : reading.last('makestep');
  if (steps?.origin.line === 0 && has(/^(-[46aAbdgGLmnN]*x|--slew)/)) {
    steps.args[0] = SLEW_MODE_THRESHOLD;
    reading.changed(origin, `with -x, the step threshold is ${SLEW_MODE_THRESHOLD} s instead`);
  }
  const limitsAddresses = !isChrony && has(/^(-[46aAbdgGmnNx]*[IL]|--interface|--novirtualips)/);
  for (const family of [4, 6] as const) {
    const other = family === 4 ? 6 : 4;
    if (has(new RegExp(`^(-[dgGmnNrRsUx]*${other}|--ipv${other})`)))
      reading.add(origin, 'deny', ['all', family === 4 ? '0.0.0.0/0' : '::/0']);
    else if (limitsAddresses) reading.bindings.push({ origin, family, isLoopback: false });
  }
}
