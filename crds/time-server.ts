import { type Static, Type } from '@sinclair/typebox';
import { Address, Subnet } from './addresses.js';
import { Aeads, closingFields, LabelSelector, resource, secretName, selectionFields } from './common.js';
import {
  decimal,
  duration,
  flag,
  host,
  integer,
  list,
  object,
  optional,
  port,
  resourceName,
} from './fields.js';

export const NTP_PORT = 123;
export const NTS_PORT = 4460;

const interval = 'The shortest mean interval between replies to one address, as a power of 2 seconds.';
const limitFields = {
  burst: integer('Replies that may come faster than that.', [1, 255], 8),
  leak: integer('One in 2 to this power of the excess requests is still answered.', [1, 4], 2),
};

const RateLimit = object(
  'Limits the replies to each address. `rateLimit: {}` turns it on.',
  optional({
    interval: integer(interval, [-19, 12], 3),
    ...limitFields,
    kod: integer(
      "One in 2 to this power of the excess requests gets a kiss-o'-death; 0 sends none.",
      [0, 4],
      0,
    ),
  }),
);

export const MOST_SUBNETS = 8192;
export const LOCAL_STRATUM = 10;

const Local = object(
  "Serves the node's own clock when it has no better time. `local: {}` turns it on.",
  optional({
    stratum: integer('The stratum that it serves at.', [1, 15], LOCAL_STRATUM),
    orphan: flag('Servers that poll one another elect one of them to lead.'),
    distance: duration('The error bound beyond which the own clock takes over.', ['0s', '24h'], '1s'),
    activate: duration('Not before the error bound has once been below this.', ['0s', '24h']),
    waitSynced: duration('Not until this long after the last clock update.', ['0s', '365d']),
    waitUnsynced: duration('Not until the node has been unsynchronised this long.', ['0s', '365d']),
  }),
);

export const SMEAR_DEFAULTS = { maxFrequency: 400, wander: 0.001024 } as const;

const LeapSmear = object(
  'Hides leap seconds from clients by smearing them. `leapSmear: {}` turns it on.',
  optional({
    maxFrequency: decimal(
      'The largest rate offset, in parts per million.',
      [1, 100_000],
      SMEAR_DEFAULTS.maxFrequency,
    ),
    wander: decimal(
      'How fast that rate changes, in parts per million a second. The default smears for 62,500 s.',
      [0.000001, 1000],
      SMEAR_DEFAULTS.wander,
    ),
  }),
);

const Nts = object(
  'Offers NTS. `nts: {}` turns it on.',
  optional({
    certificateSecretRef: object(
      "A `kubernetes.io/tls` Secret. Without it, the fleet's own authority issues certificates.",
      { name: secretName },
    ),
    serverName: host(
      'A name that a given certificate is checked for, or that issued ones have beside the address.',
    ),
    keyRotationRef: object(
      'The ring of cookie keys that the servers share. Without it, each rotates its own.',
      {
        name: resourceName('The name of the NTSKeyRotation.'),
      },
    ),
    port: port('The TCP port of NTS-KE.', NTS_PORT),
    aeads: Aeads,
    threads: integer('The threads that serve NTS-KE.', [1, 1000], 1),
    maxConnections: integer('The NTS-KE connections that each thread has at once.', [1, 100_000], 100),
    rateLimit: object(
      'Limits the NTS-KE connections from each address.',
      optional({ interval: integer(interval, [-19, 12], 6), ...limitFields }),
    ),
    keyExchange: object('Runs NTS-KE on other nodes than NTP.', {
      nodeSelector: { ...LabelSelector, description: 'The nodes that run NTS-KE.' },
      ntpServer: Type.Optional(
        host('The NTP server that clients are sent to. Without it, each NTS-KE node names one NTP node.'),
      ),
    }),
  }),
  [{ fields: ['keyExchange'], onlyWith: ['keyRotationRef'] }],
);

export const TimeServer = resource(
  'TimeServer',
  'The selected nodes serve time.',
  object('The desired state.', {
    ...selectionFields,
    ...optional({
      allow: list('Clients that are answered. With none, nobody is.', Subnet, MOST_SUBNETS),
      allowHosts: list(
        'Further clients, by name. A node looks each up when it takes a revision, answers its first address, and rejects the revision if there is none.',
        host('A client.'),
        64,
      ),
      deny: list(
        'Clients that are not. The narrowest subnet that holds an address decides.',
        Subnet,
        MOST_SUBNETS,
      ),
      listen: list(
        'The addresses at which the nodes serve, at most one in each family. A family with none is served at all of them.',
        Address,
        2,
      ),
      port: Type.Integer({
        description: 'The UDP port of NTP.',
        minimum: 1,
        maximum: 65_535,
        default: NTP_PORT,
      }),
      rateLimit: RateLimit,
      local: Local,
      leapSmear: LeapSmear,
      nts: Nts,
    }),
    ...closingFields,
  }),
);
export type TimeServer = Static<typeof TimeServer>;
