import type { ConfigFiles } from '../../../../agent/shared/config/inclusion.js';
import type { Origin } from '../../../../agent/shared/config/model/model.js';
import { loadNtpConfig, type NtpConfig, type NtpLine } from '../../../../agent/shared/config/ntpd/load.js';
import { PPM } from '../../../../agent/shared/time.js';
import { SMEAR_DEFAULTS } from '../../../../crds/time-server.js';
import { addNtpdAccess } from './ntpd-access.js';
import { noteLosses } from './ntpd-losses.js';
import { addNtpdDiscovery, addNtpdSources } from './ntpd-sources.js';
import { ParsedHostConfig } from './reading.js';

/** The place of the last line of a command that has one of these options. For a default, the whole file. */
export type FindOrigin = (command: string, ...options: string[]) => Origin;

/** Reads the ntp.conf of either ntpd, and spells out those of its defaults that are not a policy's. */
export function readNtpd(content: Uint8Array | string, file: string, files: ConfigFiles): ParsedHostConfig {
  const reading = new ParsedHostConfig('ntpd', file);
  const { config, lines } = loadNtpConfig(content, file, files);
  const at: FindOrigin = (command, ...options) =>
    lines.findLast(
      (line) =>
        isWorking(line, command) && (options.length === 0 || options.some((name) => name in line.options)),
    )?.origin ?? reading.wholeFile;
  noteLosses(lines, reading);
  addNtpdSources(config, reading);
  addNtpdDiscovery(config, reading);
  addNtpdAccess(config, reading, at);
  addSteps(config, reading, at);
  addSettings(config, reading, at);
  addCredentials(config, reading, at);
  reading.observes = !config.steers;
  return reading;
}

function isWorking({ name, fate }: NtpLine, command: string): boolean {
  return name === command && fate === 'works';
}

function addSteps(
  { stepPolicy: steps, maxSlewRate }: NtpConfig,
  reading: ParsedHostConfig,
  at: FindOrigin,
): void {
  const origin = at('tinker', 'step', 'stepfwd', 'stepback');
  const { forward, back, panic } = steps;
  const threshold = forward === undefined || back === undefined ? undefined : Math.max(forward, back);
  if (threshold !== undefined) {
    reading.add(origin, 'makestep', [threshold, -1]);
    reading.add(at('tinker', 'stepout'), 'stepout', [steps.stepOut]);
  }
  if (forward !== back)
    reading.changed(origin, 'a policy has one step threshold for both directions, so the larger holds');
  if (panic !== undefined) {
    reading.add(at('tinker', 'panic'), 'maxchange', [panic, 1, -1]);
    reading.changed(
      at('tinker', 'panic'),
      `corrections over ${panic} s are refused, but for the first (as with -g), and the daemon runs on`,
    );
  }
  reading.add(reading.wholeFile, 'maxslewrate', [Math.round(maxSlewRate / PPM)]);
}

function addSettings(config: NtpConfig, reading: ParsedHostConfig, at: FindOrigin): void {
  const { local } = config;
  reading.add(reading.wholeFile, 'rtcsync');
  reading.add(at('tos', 'maxdist'), 'maxdistance', [config.maxDistance]);
  if (config.minSources > 1) reading.add(at('tos', 'minsane'), 'minsources', [config.minSources]);
  if (config.sources.some(({ authentication }) => authentication) || config.discovery.length > 0)
    reading.add(reading.wholeFile, 'authselectmode', [config.authSelectMode]);
  if (at('dscp').line > 0) reading.add(at('dscp'), 'dscp', [config.dscp]);
  if (config.leap.list !== undefined) reading.add(at('leapfile'), 'leapseclist', [config.leap.list]);
  if (local) {
    const { stratum, orphan, waitUnsynced } = local;
    reading.add(at('tos', 'orphan'), 'local', [], { stratum, orphan, waitunsynced: orphan && waitUnsynced });
  }
  if (config.leap.smearInterval !== undefined) {
    // A second is gained by speeding up for half of the interval, and slowing down for the other.
    const wander = 4 / config.leap.smearInterval ** 2 / PPM;
    const fastest = Math.max(
      SMEAR_DEFAULTS.maxFrequency,
      Math.ceil((wander * config.leap.smearInterval) / 2),
    );
    reading.add(at('leapsmearinterval'), 'smoothtime', [fastest, Number(wander.toPrecision(6)), 'leaponly']);
    reading.changed(
      at('leapsmearinterval'),
      'the smear is as long, but begins at the leap and has another shape',
    );
  }
}

function addCredentials(
  { keyFile, nts, trustedKeys, sources }: NtpConfig,
  reading: ParsedHostConfig,
  at: FindOrigin,
): void {
  reading.trustedKeys = trustedKeys;
  if (keyFile !== undefined) reading.add(at('keys'), 'keyfile', [keyFile]);
  for (const { set, path } of nts.trustedCerts) {
    const user = sources.find(({ authentication: how }) => how?.mode === 'nts' && how.certSet === set);
    reading.add(set > 0 && user ? user.origin : at('nts', 'ca'), 'ntstrustedcerts', [set, path]);
  }
  if (!nts.systemCerts) reading.add(at('nts', 'ca'), 'nosystemcert');
  for (const path of nts.serverCerts) reading.add(at('nts', 'cert', 'enable'), 'ntsservercert', [path]);
  for (const path of nts.serverKeys) reading.add(at('nts', 'key', 'enable'), 'ntsserverkey', [path]);
  if (at('nts', 'port').line > 0) reading.add(at('nts', 'port'), 'ntsport', [nts.port]);
}
