import type { AdminCommands } from '../../../daemon/admin-commands.js';
import type { ReportName, Reports } from '../../../shared/node/reports.js';
import { reportClock, reportRtc, reportSmoothing } from './clock.js';
import { isNtpEntry, listEntries, type SourceEntry } from './entries.js';
import { reportActivity, reportAuthentication, reportNtp } from './ntp.js';
import { reportClients, reportServer } from './server.js';
import { reportSelection, reportSource, reportStatistics } from './sources.js';

const REPORTERS: { [Name in ReportName]: (admin: AdminCommands, entries: SourceEntry[]) => Reports[Name] } = {
  tracking: reportClock,
  sources: (admin, entries) => entries.map((entry) => reportSource(admin, entry)),
  sourcestats: (admin, entries) => entries.map((entry) => reportStatistics(admin, entry)),
  selectdata: (admin, entries) => entries.map((entry) => reportSelection(admin, entry)),
  ntpdata: (admin, entries) => entries.filter(isNtpEntry).map((entry) => reportNtp(entry, admin.now())),
  authdata: (_, entries) => entries.filter(isNtpEntry).map(reportAuthentication),
  activity: (_, entries) => reportActivity(entries),
  clients: (admin) => reportClients(admin, { minHits: 0, reset: false }),
  serverstats: reportServer,
  smoothing: reportSmoothing,
  rtcdata: reportRtc,
};

export function makeReport<Name extends ReportName>(admin: AdminCommands, name: Name): Reports[Name] {
  const { timekeeper } = admin.parts;
  timekeeper.checkClock();
  return REPORTERS[name](admin, listEntries(timekeeper));
}
