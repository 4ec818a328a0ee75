export const VERSION = 6;
/** Clients older than this would not understand a complaint about their version. */
export const OLDEST_TOLD_VERSION = 5;
export const PACKET_TYPE = { request: 1, reply: 2 };
export const REPLY_HEADER_LENGTH = 28;
export const LONGEST_REQUEST = 860;

export const STATUS = {
  success: 0,
  failed: 1,
  unauthorised: 2,
  invalid: 3,
  noSuchSource: 4,
  notEnabled: 6,
  badSubnet: 7,
  allowed: 8,
  denied: 9,
  sourceExists: 11,
  tooManySources: 12,
  noRtc: 13,
  badRtcFile: 14,
  noClientLog: 15,
  badSample: 16,
  badFamily: 17,
  badVersion: 18,
  badLength: 19,
  badName: 21,
};

export type ReplyStatus = keyof typeof STATUS;

/** Ends a request with a status other than success. */
export class CommandRefusal extends Error {
  constructor(readonly status: ReplyStatus) {
    super(status);
  }
}

/** Each request's code, and the length that it must have at least, which no reply to it exceeds. */
export const REQUESTS = {
  online: [1, 60],
  offline: [2, 60],
  burst: [3, 68],
  minpoll: [4, 44],
  maxpoll: [5, 44],
  dump: [6, 28],
  maxdelay: [7, 44],
  maxdelayratio: [8, 44],
  maxupdateskew: [9, 28],
  settime: [11, 40],
  manual: [13, 28],
  sourceCount: [14, 32],
  source: [15, 76],
  rekey: [16, 28],
  allow: [17, 44],
  allowAll: [18, 44],
  deny: [19, 44],
  denyAll: [20, 44],
  cmdallow: [21, 44],
  cmdallowAll: [22, 44],
  cmddeny: [23, 44],
  cmddenyAll: [24, 44],
  accheck: [25, 40],
  cmdaccheck: [26, 40],
  delete: [29, 40],
  writertc: [30, 28],
  dfreq: [31, 28],
  tracking: [33, 104],
  sourcestats: [34, 84],
  rtcdata: [35, 56],
  trimrtc: [36, 28],
  cyclelogs: [37, 28],
  manualList: [41, 416],
  manualDelete: [42, 28],
  step: [43, 28],
  activity: [44, 48],
  minstratum: [45, 44],
  polltarget: [46, 44],
  maxdelaydevratio: [47, 44],
  reselect: [48, 28],
  reselectdist: [49, 28],
  makestep: [50, 28],
  smoothing: [51, 52],
  smoothtime: [52, 28],
  refresh: [53, 28],
  serverstats: [54, 72],
  shortLocal: [56, 36],
  ntpdata: [57, 152],
  shutdown: [62, 28],
  onoffline: [63, 28],
  add: [64, 372],
  sourcename: [65, 284],
  resetSources: [66, 28],
  authdata: [67, 52],
  clients: [68, 520],
  selectdata: [69, 76],
  reloadSources: [70, 28],
  doffset: [71, 28],
  selectopts: [72, 52],
  offset: [73, 48],
  local: [74, 48],
} as const;

export type RequestName = keyof typeof REQUESTS;

/** The requests behind each word of `opencommands`. No other can be made over UDP. */
export const OPENABLE: Record<string, RequestName[]> = {
  activity: ['activity'],
  authdata: ['sourceCount', 'authdata'],
  clients: ['clients'],
  manual: ['manualList'],
  ntpdata: ['sourceCount', 'ntpdata'],
  rtcdata: ['rtcdata'],
  selectdata: ['sourceCount', 'selectdata'],
  serverstats: ['serverstats'],
  smoothing: ['smoothing'],
  sourcename: ['sourcename'],
  sources: ['sourceCount', 'source'],
  sourcestats: ['sourceCount', 'sourcestats'],
  tracking: ['tracking'],
};

/** What chronyd opens in fact. Its manual has `serverstats` in place of `sourcestats`. */
export const OPEN_BY_DEFAULT = [
  'activity',
  'manual',
  'rtcdata',
  'smoothing',
  'sourcename',
  'sources',
  'sourcestats',
  'tracking',
];

/** In the order of their bits, from the lowest. */
export const SELECTION_OPTIONS = ['noselect', 'prefer', 'trust', 'require'] as const;
