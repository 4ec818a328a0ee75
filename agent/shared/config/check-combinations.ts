import type { Lookup } from './lookup.js';
import { type Diagnostic, quote } from './model/diagnostic.js';
import { findingsOn, placeOf } from './model/findings.js';
import type { Config, SourceConfig } from './model/model.js';

/** A directive, whether the rest of the file defeats it, and how, as the end of a sentence about it. */
type Dependence = [name: string, isDefeated: boolean, cause: string, severity?: 'error'];

/** Finds directives that exclude each other, or that do nothing without another. */
export function checkCombinations(config: Config, lookup: Lookup): Diagnostic[] {
  const dependences = [ofClock, ofServer, ofCommands, ofNetwork].flatMap((of) => of(config));
  return [
    ...dependences.flatMap(([name, isDefeated, cause, severity]) =>
      findingsOn(lookup.all(name).at(-1), [[isDefeated, name, `"${name}" ${cause}`, severity]]),
    ),
    ...config.sources.flatMap((source) => checkCorrectionField(source, config)),
    ...config.sources.flatMap((source) => checkPeer(source, config)),
    ...checkCards(lookup),
  ];
}

function ofClock({ rtc, rtcSync, fallbackDrift, initStepSlew, makeStep, temperature }: Config): Dependence[] {
  return [
    ['rtcfile', rtcSync, 'and "rtcsync" exclude each other', 'error'],
    ['rtcautotrim', rtc.file === undefined, 'has no effect without "rtcfile"'],
    [
      'fallbackdrift',
      fallbackDrift !== undefined && fallbackDrift.min > fallbackDrift.max,
      'has no effect, as its first interval is the longer one',
    ],
    ['initstepslew', initStepSlew?.sources.length === 0, 'has no effect, as it names no server'],
    ['stepout', (makeStep?.limit ?? 0) >= 0, 'has no effect without a "makestep" whose limit is -1'],
    ['tempcomp', temperature?.interval === 0, 'needs an interval above 0', 'error'],
  ];
}

function ofServer({ clientLogLimit, port }: Config): Dependence[] {
  const forgets = clientLogLimit === undefined;
  return [
    ['ratelimit', forgets, 'remembers only 4096 addresses with "noclientlog"'],
    ['clientloglimit', forgets, 'has no effect with "noclientlog", which keeps no record of clients'],
    ['broadcast', port === 0, 'has no effect, as the port is 0'],
  ];
}

function ofCommands({ commands: { port, bindAddress } }: Config): Dependence[] {
  const isLocal = Object.values(bindAddress).every((address) => /^(127\.0\.0\.1|::1)$/.test(address));
  return [
    ...['cmdallow', 'cmdratelimit', 'opencommands', 'bindcmddevice'].map((name): Dependence => [
      name,
      port === 0,
      'has no effect, as "cmdport" is 0',
    ]),
    [
      'cmdallow',
      port !== 0 && isLocal,
      'lets no other host in until "bindcmdaddress" names an address that it can reach',
    ],
  ];
}

function ofNetwork({ ptp, port, acquisition, hardwareTimestamping }: Config): Dependence[] {
  return [
    ['ptpdomain', ptp === undefined, 'has no effect without "ptpport"'],
    [
      'ptpport',
      ptp !== undefined && [port, acquisition.port].includes(ptp.port),
      'must differ from "port" and "acquisitionport"',
      'error',
    ],
    ['hwtstimeout', hardwareTimestamping.length === 0, 'has no effect without "hwtimestamp"'],
  ];
}

function checkCorrectionField(source: SourceConfig, { ptp, hardwareTimestamping }: Config): Diagnostic[] {
  if (!source.extensionFields.includes('F324')) return [];
  const idle = `${source.kind}: "extfield F324" has no effect`;
  return findingsOn(source, [
    [ptp === undefined, 'extfield', `${idle} without "ptpport"`],
    [
      ptp !== undefined && ptp.port !== source.port,
      'extfield',
      `${idle} unless the source has "port ${ptp?.port}", as "ptpport" does`,
    ],
    [
      ptp?.port === source.port && hardwareTimestamping.length === 0,
      'extfield',
      `${idle} without "hwtimestamp"`,
    ],
  ]);
}

function checkPeer(source: SourceConfig, { port }: Config): Diagnostic[] {
  const message = 'peer: it is asked as a server, and cannot take time from this node, as "port" is 0';
  return findingsOn(source, [[source.kind === 'peer' && port === 0, 'peer', message]]);
}

function checkCards(lookup: Lookup): Diagnostic[] {
  const lines = lookup.all('hwtimestamp');
  return lines.flatMap((line) => {
    const { args, options, origin } = line;
    const first = lines.find((other) => other.args[0] === args[0]) ?? line;
    const [minPoll, maxPoll] = [Number(options.minpoll ?? 0), Number(options.maxpoll ?? Infinity)];
    return findingsOn(line, [
      [
        first !== line,
        'hwtimestamp',
        `hwtimestamp: ${placeOf(first.origin, origin)} sets up ${quote(String(args[0]))} already`,
      ],
      [
        maxPoll < minPoll,
        'maxpoll',
        `hwtimestamp: "maxpoll" ${maxPoll} is below minpoll ${minPoll}, which is used instead`,
      ],
    ]);
  });
}
