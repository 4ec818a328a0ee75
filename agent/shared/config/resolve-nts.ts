import type { Lookup } from './lookup.js';
import type { AeadId, NtsConfig } from './model/model.js';

export function resolveNts(lookup: Lookup): NtsConfig {
  const paths = (name: string): string[] => lookup.all(name).map(({ args }) => String(args[0]));
  return {
    aeads: [...new Set(lookup.text('ntsaeads')?.split(' ').map(Number))] as AeadId[],
    dumpDirectory: lookup.text('ntsdumpdir'),

    refresh: lookup.number('ntsrefresh'),
    trustedCerts: lookup
      .all('ntstrustedcerts')
      .map(({ args }) => ({ set: args.length > 1 ? Number(args[0]) : 0, path: String(args.at(-1)) })),
    systemCerts: !lookup.has('nosystemcert'),
    noCertTimeCheck: lookup.number('nocerttimecheck'),

    port: lookup.number('ntsport'),
    serverCerts: paths('ntsservercert'),
    serverKeys: paths('ntsserverkey'),
    processes: lookup.number('ntsprocesses'),
    maxConnections: lookup.number('maxntsconnections'),
    ntpServer: lookup.text('ntsntpserver'),
    rotate: lookup.number('ntsrotate'),
    rateLimit: lookup.rateLimit('ntsratelimit'),
  };
}
