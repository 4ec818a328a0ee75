import fc from 'fast-check';
import { expect, test } from 'vitest';
import { configFrom } from '../../../agent/shared/config/load.js';
import { ntpConfigFrom } from '../../../agent/shared/config/ntpd/load.js';
import { familyOf } from '../../../agent/shared/endpoint.js';
import { chronyServes, ntpdServes, roundTrip, withoutOrigins } from './round-trip.fixture.js';

const RUNS = { seed: 9, numRuns: 60 };
const OCTETS = [0, 1, 64, 128, 130, 192];
const PROBES = [
  ...OCTETS.flatMap((b) => OCTETS.map((d) => `10.${b}.0.${d}`)),
  ...'11.0.0.1 192.0.2.1 127.0.0.1 ::1 2001:db8::1 2001:db8:8000::1 2001:db9::1'.split(' '),
];

const octet = fc.constantFrom(...OCTETS);
const subnet = fc.oneof(
  {
    weight: 4,
    arbitrary: fc
      .tuple(octet, octet, fc.constantFrom(7, 8, 9, 10, 12, 15, 16, 24, 25, 26, 31, 32))
      .map(([b, d, bits]) => `10.${b}.0.${d}/${bits}`),
  },
  { weight: 1, arbitrary: fc.constantFrom('2001:db8::/32', '2001:db8::/33', '2001:db8::/31', '::1') },
);
const words = (...parts) => fc.tuple(...parts).map((list) => list.flat().filter(Boolean).join(' '));
const maybe = (...lines) => fc.constantFrom('', ...lines);
const sources = (options) =>
  fc
    .array(fc.tuple(fc.constantFrom('server', 'pool'), fc.subarray(options)), { maxLength: 4 })
    .map((list) => list.map(([kind, chosen], index) => `${kind} s${index}.example.net ${chosen.join(' ')}`));
const file = (...parts) => fc.tuple(...parts).map((list) => `${list.flat().join('\n')}\n`);

test('a chrony.conf keeps its sources, clients and steps', () => {
  const options =
    'iburst,burst,prefer,trust,noselect,xleave,nts,ipv4,minpoll 4,maxpoll 5,port 1123,offset -0.00025,maxdelay 0.3,filter 3,presend 9,maxsamples 12,extfield F323,offline'.split(
      ',',
    );
  const configs = file(
    sources(options),
    fc.array(
      words(fc.constantFrom('allow', 'deny'), maybe('', 'all'), fc.oneof(maybe(), subnet, subnet, subnet)),
      { maxLength: 8, size: 'max' },
    ),
    maybe('makestep 0.1 3', 'makestep 10 -1', 'makestep 0 1'),
    maybe('initstepslew 30 a.example.net 192.0.2.1'),
    maybe('', 'bindaddress 10.0.0.9', 'bindaddress 2001:db8::9'),
    maybe('maxchange 100 2 -1'),
    maybe('rtcsync'),
    maybe('', 'port 0', 'port 1123'),
    maybe('local stratum 7 orphan'),
    maybe('minsamples 4'),
    maybe(
      'refclock PHC /dev/ptp1:nocrossts poll 2 dpoll -2 offset 1e-6',
      'refclock SHM 2:perm=0644 refid 12 delay 0.2',
    ),
  );
  fc.assert(
    fc.property(configs, (text) => {
      const [before, after] = [configFrom(text), roundTrip('chrony', text).config];
      expect(withoutOrigins(after.sources)).toEqual(withoutOrigins(before.sources));
      expect(withoutOrigins(after.refclocks)).toEqual(withoutOrigins(before.refclocks));
      expect(PROBES.filter(chronyServes(after))).toEqual(PROBES.filter(chronyServes(before)));
      const bootStep = ({ initStepSlew: step }) => step && [step.threshold, withoutOrigins(step.sources)];
      expect(bootStep(after)).toEqual(bootStep(before));
      const served = PROBES.filter(chronyServes(after)).map(familyOf);
      expect(served.map((family) => after.bindAddress[family])).toEqual(
        served.map((family) => before.bindAddress[family]),
      );
      for (const key of ['makeStep', 'maxChange', 'rtcSync', 'local'])
        expect(after[key]).toEqual(before[key]);
    }),
    RUNS,
  );
});

test('an ntp.conf keeps its sources and steps, and gains no client', () => {
  const flags = fc.oneof(maybe('ignore', 'noserve', 'notrust'), maybe('nomodify noquery', 'limited kod'));
  const configs = file(
    sources('iburst,burst,prefer,noselect,minpoll 4,maxpoll 8,version 3'.split(',')),
    fc.array(
      words(
        fc.constant('restrict'),
        fc.oneof(fc.constantFrom('default', '-4 default', '-6 default'), subnet, subnet),
        flags,
        maybe('', '', '', '', 'ntpport'),
      ),
      { maxLength: 6, size: 'max' },
    ),
    maybe('tinker step 0', 'tinker step 2.5'),
    maybe('tinker stepout 0', 'tinker stepout 45'),
    maybe('tinker panic 0', 'tinker panic 30'),
    maybe('tos orphan 6', 'server 127.127.1.0\nfudge 127.127.1.0 stratum 9'),
  );
  fc.assert(
    fc.property(configs, (text) => {
      const [before, after] = [ntpConfigFrom(text), roundTrip('ntpd', text).config];
      expect(withoutOrigins(after.sources)).toEqual(withoutOrigins(before.sources));
      const served = PROBES.filter(
        (probe) => ntpdServes(before, probe, 123) && ntpdServes(before, probe, 50_000),
      );
      const kept = PROBES.filter(chronyServes(after));
      expect(served).toEqual(text.includes('ntpport') ? expect.arrayContaining(kept) : kept);
      const { forward, stepOut, panic } = before.stepPolicy;
      expect(after.makeStep).toEqual(
        forward && { threshold: forward, limit: -1, ...(stepOut && { stepOut }) },
      );
      expect(after.maxChange?.offset).toBe(panic);
      expect(after.local).toEqual(before.local);
    }),
    RUNS,
  );
});

test('any lines give a policy that compiles', () => {
  const word = fc.constantFrom(
    ...'0 -1 99 1e9 1e-12 a.example.net 10.0.0.0/8 all key nts minpoll maxpoll offset filter SHM PPS /dev/x refid lock tai local stratum step panic default 127.127.22.0 127.127.20.0 127.127.46.0 239.1.1.1 10.0.0.1 auth * "'.split(
      ' ',
    ),
  );
  const name = fc.constantFrom(
    ...'server pool peer refclock allow deny makestep maxchange local smoothtime maxdistance maxjitter minsources maxslewrate hwtimestamp rtcfile rtcsync ptpport port leapsectz ntsrefresh binddevice restrict tinker tos fudge leapsmearinterval interface initstepslew bindaddress broadcastclient multicastclient manycastclient disable'.split(
      ' ',
    ),
  );
  fc.assert(
    fc.property(
      fc.constantFrom('chrony', 'ntpd', 'timesyncd'),
      file(fc.array(words(name, fc.array(word, { maxLength: 3 })), { maxLength: 60, size: 'max' })),
      (dialect, text) => {
        expect(roundTrip(dialect, text).source).toBeDefined();
      },
    ),
    RUNS,
  );
});
