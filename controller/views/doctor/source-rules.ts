import type { SourceStatus, TrackingStatus } from '../../../agent/shared/node/status.js';

/** So many polls without a sample are no chance loss. */
const POLLS_WITHOUT_SAMPLE = 8;
/** The bits of `reach` for the last four polls. */
const LAST_POLLS = 0b1111;

export interface SourceRule {
  id: string;
  shows: (source: SourceStatus, tracking: TrackingStatus) => boolean;
  remedy: string;
}

const says =
  (pattern: RegExp) =>
  ({ detail }: SourceStatus): boolean =>
    pattern.test(detail ?? '');

/** A lost packet or two is no finding, and nor is a request that is still on its way. */
const isSilent = ({ reach, detail }: SourceStatus): boolean => (reach & LAST_POLLS) === 0 && detail !== null;
const isRefclock = ({ port }: SourceStatus): boolean => port === 0;

const silentAndSays =
  (pattern: RegExp) =>
  (source: SourceStatus): boolean =>
    isSilent(source) && says(pattern)(source);

/** Why a source gives no time. The first row that shows is its cause, so the particular comes before the general. */
export const SOURCE_RULES: SourceRule[] = [
  {
    id: 'offline',
    shows: says(/it is offline/),
    remedy:
      'Run "chronyc online". If the source has the offline or auto_offline option, remove it, or have the network scripts run that command.',
  },
  {
    id: 'dns',
    shows: says(/does not resolve/),
    remedy:
      'Check the spelling of the name, and /etc/resolv.conf. If DNS itself needs the time (DNSSEC, DNS over TLS), give one source by address. The daemon keeps trying.',
  },
  {
    id: 'address-family',
    shows: says(/no address of a usable family/),
    remedy:
      'Enable IPv6, remove -4, -6 or the ipv4 or ipv6 option, or use a server that has the other family.',
  },
  {
    id: 'nts-clock',
    shows: says(/likely cause is this node's clock/),
    remedy:
      'If that date is wrong, set it by hand once, start with -s to take it from the RTC or the drift file, or add "nocerttimecheck 1". If it is right, the server must renew its certificate.',
  },
  {
    id: 'nts-certificate',
    shows: says(/NTS-KE with .* failed: .*certificate|no certificate is trusted/i),
    remedy:
      'Name the server as its certificate does, add its authority with ntstrustedcerts, or have the certificate renewed.',
  },
  {
    id: 'nts-key-exchange',
    shows: says(/NTS-KE with .* failed/),
    remedy:
      'Open TCP port 4460 (or ntsport) to the server, and check that it serves NTS and allows this node.',
  },
  {
    id: 'nts-nak',
    shows: (source) =>
      silentAndSays(/refuses our NTS cookies/)(source) ||
      (silentAndSays(/cookies have run out/)(source) && (source.authentication?.naks ?? 0) > 2),
    remedy:
      'The NTP server lacks the keys with which the NTS-KE server makes cookies. Give both one NTSKeyRotation, or the same ntskeys file, and compare KEYS in "timefleet status".',
  },
  {
    id: 'key-missing',
    shows: says(/key \d+ is (missing|not trusted)/),
    remedy:
      'Put that key in the key file, and let the daemon read it. With ntp.conf, name it in trustedkey too.',
  },
  {
    id: 'authentication',
    shows: silentAndSays(/replies fail authentication/),
    remedy:
      'Compare the key and its type on both sides. If they agree, something on the path alters the replies.',
  },
  {
    id: 'kod-rate',
    shows: says(/\(RATE\)/),
    remedy:
      'Raise minpoll and drop burst, or loosen the ratelimit of the server. Clients behind one NAT address share a limit.',
  },
  {
    id: 'kod-denied',
    shows: says(/refuses to serve us/),
    remedy: "Have the server's operator allow this node, or use another server.",
  },
  {
    id: 'device-missing',
    shows: (source) => isRefclock(source) && says(/cannot be opened|is lost/)(source),
    remedy:
      'Check the path, load its driver, and let the daemon open it; a container must be given the device. The daemon keeps trying.',
  },
  {
    id: 'pps-unpaired',
    shows: (source) => isRefclock(source) && silentAndSays(/its pulses|locked to|to lock to/)(source),
    remedy:
      'Pulses need another source to number their seconds. Add one, or correct the offset option of the clock that they are locked to: mark it noselect beside an NTP server, and read "timefleet sourcestats".',
  },
  {
    id: 'refclock-silent',
    shows: (source) => isRefclock(source) && isSilent(source),
    remedy: 'Check the antenna and the fix, and that the program which feeds it (gpsd, ptp4l) runs.',
  },
  {
    id: 'selected-unreachable',
    shows: (source) => source.state === 'selected' && isSilent(source),
    remedy:
      'The clock runs free on its last measurements, and the error bound grows. Restore the path to the server. To move to another source sooner, lower maxpoll or set maxunreach.',
  },
  {
    id: 'no-reply',
    shows: isSilent,
    remedy:
      'Check that the server runs and allows this node, and that no firewall drops UDP port 123 (or its port) either way: "tcpdump -n udp port 123" shows which. A server is also silent to a wrong key.',
  },
  {
    id: 'timing-loop',
    // Peers, and the followers of an orphan, say the same while all is well.
    shows: (source, { synchronised }) => !synchronised && says(/takes its time from this node/)(source),
    remedy: 'Give one of the two a source that does not depend on the other.',
  },
  {
    id: 'server-unsynchronised',
    shows: says(/not synchronised itself|leaves no room for another/),
    remedy: 'The fault is upstream: run "timefleet doctor" for that server, or use another.',
  },
  {
    id: 'maxdistance',
    shows: (source) => source.state === 'distant' || says(/claims a root distance/)(source),
    remedy:
      'Use a better server, or accept this one with a higher maxdistance. Windows servers often need "maxdistance 16".',
  },
  {
    id: 'maxjitter',
    shows: ({ state }) => state === 'jittery',
    remedy:
      'Use a steadier path, or raise maxjitter. If a load balancer spreads the requests over several clocks, name each server by its own address.',
  },
  {
    id: 'falseticker',
    shows: says(/disagrees with the majority/),
    remedy: 'It is outvoted, and no longer a spare. Mend its clock, correct its offset option, or remove it.',
  },
  {
    id: 'samples-dropped',
    shows: (source) =>
      says(/is above max(delay|dispersion)|last reply failed|contradicts/)(source) &&
      (source.sinceSample ?? Infinity) > POLLS_WITHOUT_SAMPLE * 2 ** source.poll,
    remedy:
      'It answers, and its replies are thrown away. If the route has changed for good, raise the limit that is named, or run "chronyc reset sources".',
  },
];
