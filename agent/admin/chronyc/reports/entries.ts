import type { Timekeeper } from '../../../daemon/timekeeper/timekeeper.js';
import type { SourceIdentity } from '../../../shared/node/reports.js';
import type { Source, SourceLine } from '../../../sources/model/source.js';
import { NtpSource } from '../../../sources/ntp/ntp-source.js';

/** One row of a listing: a source, or a line whose name has not resolved. */
export interface SourceEntry {
  line: SourceLine;
  source: Source | undefined;
}

/** The running sources, reference clocks first. A line that only repeats another's address has no row. */
export function listEntries({ sources }: Timekeeper): SourceEntry[] {
  return sources.lines.flatMap((line): SourceEntry[] => {
    const { members, isDuplicate } = line.group;
    if (members.length > 0) return members.map((source) => ({ line, source }));
    return isDuplicate ? [] : [{ line, source: undefined }];
  });
}

export function isNtpEntry({ line }: SourceEntry): boolean {
  return line.facts.port !== undefined;
}

export function ntpSourceOf({ source }: SourceEntry): NtpSource | undefined {
  return source instanceof NtpSource ? source : undefined;
}

export function identify(entry: SourceEntry): SourceIdentity {
  const { name, mode } = entry.line.facts;
  return {
    name,
    address: entry.source?.endpoint?.address ?? null,
    mode,
    referenceId: entry.source?.referenceId ?? 0,
  };
}
