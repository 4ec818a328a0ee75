import type { RecentClient } from '../../platform/serving-restrictions.js';
import { type Counts, countsSince } from './counters.js';
import type { NodeView } from './node-view.js';
import { hex, type Variables, withoutFigures } from './variables.js';

const PACKET_COUNTS =
  'received thisver oldver ver1 ver1client ver1zero ver1symm badformat badauth declined restricted limited kodsent processed';
const NTS_COUNTS =
  'cookie_make cookie_decode cookie_decode_old cookie_decode_old2 cookie_decode_older cookie_decode_too_old cookie_decode_error ke_probes_bad';

function renamed(counts: Variables, prefix: string, suffix: string = ''): Variables {
  return Object.fromEntries(Object.entries(counts).map(([name, count]) => [prefix + name + suffix, count]));
}

/** For `sysstats`, `iostats`, `timerstats`, `authinfo` and `ntsinfo`. */
export function counterVariables(view: NodeView): Variables {
  const { counters, service } = view;
  const uptime = Math.floor(view.uptime());
  const packets: Counts = counters.packets();
  const recent = {
    ...countsSince(packets, counters.lastReset.packets),
    reset: Math.floor(view.uptime() - counters.lastReset.at),
  };
  return {
    ss_uptime: uptime,
    ss_numctlreq: counters.queries.received,
    ...renamed({ ...withoutFigures(PACKET_COUNTS), ...packets, reset: uptime }, 'ss_'),
    ...renamed({ ...withoutFigures(PACKET_COUNTS), ...recent }, 'ss_', '_r'),
    ...renamed({ ...withoutFigures(NTS_COUNTS), ...counters.nts() }, 'nts_'),
    iostats_reset: uptime,
    io_received: packets.received,
    io_sent: counters.sent(),
    ...withoutFigures('total_rbuf free_rbuf used_rbuf rbuf_lowater io_dropped io_ignored io_sendfailed'),
    ...withoutFigures('io_wakeups io_goodwakeups timer_overruns timer_xmts'),
    timerstats_reset: uptime,
    authreset: uptime,
    authencrypts: service.status()?.keyedReplies,
    ...withoutFigures('authkeys authfreek authklookups authknotfound authdigestencrypts authcmacencrypts'),
    ...withoutFigures('authdecrypts authdigestdecrypts authdigestfails authcmacdecrypts authcmacfails'),
    ...withoutFigures('authkuncached authkexpired'),
  };
}

/** For `monstats`. */
export function monitorVariables(view: NodeView, clients: RecentClient[]): Variables {
  const { mru } = view.settings();
  return {
    mru_enabled: hex(mru ? 1 : 0),
    mru_depth: clients.length,
    mru_maxdepth: mru?.maxEntries,
    mru_mindepth: mru?.minEntries,
    mru_maxage: mru?.maxAge,
    mru_minage: mru?.minAge,
    mru_oldest_age: Math.floor(clients.reduce((oldest, { lastAge }) => Math.max(oldest, lastAge), 0)),
    ...withoutFigures('mru_hashslots mru_deepest mru_mem mru_maxmem mru_exists mru_new'),
    ...withoutFigures('mru_recycleold mru_recyclefull mru_none'),
  };
}
