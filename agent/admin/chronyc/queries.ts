import type { Handlers } from './actions/handler.js';
import { reportClock, reportRtc, reportSmoothing } from './reports/clock.js';
import { reportActivity, reportAuthentication, reportNtp } from './reports/ntp.js';
import { reportServer } from './reports/server.js';
import { reportSelection, reportSource, reportStatistics } from './reports/sources.js';
import { manualListReply, rtcReply, smoothingReply, trackingReply } from './wire/clock-replies.js';
import { clientsReply, serverStatisticsReply } from './wire/server-replies.js';
import {
  activityReply,
  authenticationReply,
  ntpDataReply,
  selectionReply,
  sourceCountReply,
  sourceNameReply,
  sourceReply,
  sourceStatisticsReply,
} from './wire/source-replies.js';

/** The requests that only read. */
export const QUERIES = {
  tracking: (_, { admin }) => trackingReply(reportClock(admin)),
  sourceCount: (_, { directory }) => sourceCountReply(directory.entries.length),
  source(request, { admin, directory }) {
    const entry = directory.at(request.u32(20));
    return sourceReply(reportSource(admin, entry), directory.handleOf(entry));
  },
  sourcestats(request, { admin, directory }) {
    const entry = directory.at(request.u32(20));
    return sourceStatisticsReply(reportStatistics(admin, entry), directory.handleOf(entry));
  },
  selectdata(request, { admin, directory }) {
    const entry = directory.at(request.u32(20));
    return selectionReply(reportSelection(admin, entry), directory.handleOf(entry));
  },
  ntpdata(request, { admin, directory }) {
    const entry = directory.ntpSource(request.handle(20));
    return ntpDataReply(reportNtp(entry, admin.now()), directory.handleOf(entry), request.length);
  },
  authdata: (request, { directory }) =>
    authenticationReply(reportAuthentication(directory.ntpSource(request.handle(20)))),
  sourcename: (request, { directory }) =>
    sourceNameReply(directory.ntpSource(request.handle(20)).line.facts.name),
  activity: (_, { directory }) => activityReply(reportActivity(directory.entries)),
  manualList: (_, { admin }) => manualListReply(admin.manual.samples()),
  rtcdata(_, { admin }) {
    const report = reportRtc(admin);
    return report ? rtcReply(report) : 'noRtc';
  },
  smoothing(_, { admin }) {
    const report = reportSmoothing(admin);
    return report ? smoothingReply(report) : 'notEnabled';
  },
  serverstats: (request, { admin }) => serverStatisticsReply(reportServer(admin), request.length),
  clients(request, { clientPages }) {
    const query = { minHits: request.u32(28), reset: request.u32(32) !== 0 };
    return clientsReply(clientPages.page(request.u32(20), request.u32(24), query));
  },
} satisfies Handlers;
