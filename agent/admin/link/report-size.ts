import type { NodeStatus, SourceStatus } from '../../shared/node/status.js';

/** etcd takes 1.5 MiB for one object, of which the revision may have 1 MiB. */
const SOURCE_BYTES = 256 * 1024;
const LONGEST_TEXT = 2000;
const MOST_PROBLEMS = 20;

/** The status, cut to what a TimeNode always has room for. A report that is refused would make the node down. */
export function withinReportSize(status: NodeStatus): NodeStatus {
  const { tracking, rejected, sources } = status;
  const kept = sourcesThatFit(sources);
  const problems = status.problems.slice(0, MOST_PROBLEMS).map(cut);
  if (status.problems.length > MOST_PROBLEMS)
    problems.push(leftOut(status.problems.length - MOST_PROBLEMS, 'problems'));
  if (kept.length < sources.length) problems.push(leftOut(sources.length - kept.length, 'sources'));
  return {
    ...status,
    tracking: { ...tracking, reason: tracking.reason && cut(tracking.reason) },
    rejected: rejected && { ...rejected, message: cut(rejected.message) },
    sources: kept,
    problems,
  };
}

/** The selected source is always among them. */
function sourcesThatFit(sources: SourceStatus[]): SourceStatus[] {
  let room = SOURCE_BYTES;
  return sources.filter((source) => {
    room -= Buffer.byteLength(JSON.stringify(source));
    return room >= 0 || source.state === 'selected';
  });
}

function cut(text: string): string {
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}...` : text;
}

function leftOut(count: number, what: string): string {
  return `The TimeNode has no room for ${count} more ${what}: ask the node itself`;
}
