import { parseDirectives } from '../../../../agent/shared/config/parse.js';
import { hostResourceOf, repeats } from '../../../../agent/shared/config/support.js';
import { CLOCK_LINES } from '../../../../agent/shared/config/table/refclock-drivers.js';
import { type Line, setting, type Setting } from '../../model/line.js';
import type { Field, Report } from '../../model/report.js';

/** Directives that the checks for loops, smears and clashes must see, and the fields that stand for them. */
const TYPED_ONLY = new Map([
  ...['server', 'pool', 'peer', 'discover', ...CLOCK_LINES].map(
    (name) => [name, 'spec.sources of a TimeSource'] as const,
  ),
  ...['allow', 'deny', 'port', 'local'].map((name) => [name, `spec.${name} of a TimeServer`] as const),
  ['ntsport', 'spec.nts.port of a TimeServer'],
  ['ntsntpserver', 'spec.nts.keyExchange.ntpServer of a TimeServer'],
  ['ntsrotate', 'spec.interval of an NTSKeyRotation'],
  ['ntsname', 'nts.serverName of a source'],
  ['initstepslew', 'spec.bootStep of a TimeSource'],
  ['stepout', 'spec.step.wait of a TimeSource'],
  ['bindaddress', 'spec.listen of a TimeServer'],
  ['leapsectz', 'spec.leap.timezone of a TimeSource'],
  ['leapseclist', 'spec.leap.list of a TimeSource'],
  ['hwtimestamp', 'spec.hardwareTimestamping of a TimeSource'],
  ...['rtcfile', 'rtcdevice'].map((name) => [name, 'spec.rtc of a TimeSource'] as const),
  ['smoothtime', 'spec.leapSmear of a TimeServer'],
]);

/** Directives that no policy may have, and why, as the end of a sentence about each. */
const REFUSED = new Map([
  ['bindacqaddress', 'cannot be the same on every node'],
  ['manual', 'lets the clock be set by hand, which no trial measures'],
  ['broadcast', 'sets the clocks of hosts outside the fleet, which no trial measures'],
  ['sched_priority', "takes the node's processors from its other work, which a policy may not do"],
  ['lock_all', "takes the node's memory from its other work, which a policy may not do"],
]);

/** The directives of `extraConfig`: those that a node has once, and those that add up. */
export function extraConfig(
  text: string,
  at: Field,
  report: Report,
): { settings: Setting[]; additions: Line[] } {
  const { directives, diagnostics } = parseDirectives(text, 'extraConfig');
  for (const { severity, origin, message } of diagnostics) {
    report.add({ ...at, textLine: origin.line, severity, reason: 'InvalidDirective', message });
  }
  const lines: Line[] = [];
  for (const { origin, ...directive } of directives) {
    const from = { ...at, textLine: origin.line };
    const field = TYPED_ONLY.get(directive.name);
    const named = hostResourceOf(directive);
    const refusal = named ? `names a ${named}, which a policy may not do` : REFUSED.get(directive.name);
    if (field !== undefined) {
      report.error(from, 'ForbiddenDirective', `"${directive.name}" has a field of its own`, `use ${field}`);
    } else if (refusal !== undefined) {
      report.error(from, 'ForbiddenDirective', `"${directive.name}" ${refusal}`, 'remove the line');
    } else {
      lines.push({ directive, from });
    }
  }
  return {
    settings: lines.filter((line) => !repeats(line.directive)).map(setting),
    additions: lines.filter((line) => repeats(line.directive)),
  };
}
