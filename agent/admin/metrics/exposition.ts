export type Labels = Record<string, string>;
/** A series whose value is not known is left out. */
export type Series = [labels: Labels, value: number | boolean | null | undefined];

/** One metric, and how to read its series from a subject. */
export interface Metric<Subject> {
  name: string;
  type: 'counter' | 'gauge';
  labels: string[];
  help: string;
  read: (subject: Subject) => Series[];
}

export const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

const LONGEST_LABEL = 256;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '"': '\\"', '\n': '\\n' };

/** Prometheus's text format. prom-client would write it too, for more memory than the whole endpoint takes. */
export function expose<Subject>(metrics: Metric<Subject>[], subject: Subject): string {
  return metrics.map((metric) => exposeOne(metric, subject)).join('');
}

function exposeOne<Subject>({ name, type, help, read }: Metric<Subject>, subject: Subject): string {
  // By label set, as Prometheus refuses a series that comes twice.
  const lines = new Map<string, string>();
  for (const [labels, value] of read(subject)) {
    const set = labelSet(labels);
    if (value === null || value === undefined || lines.has(set)) continue;
    lines.set(set, `${name}${set} ${String(Number(value)).replace('Infinity', 'Inf')}\n`);
  }
  if (lines.size === 0) return '';
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${[...lines.values()].join('')}`;
}

function labelSet(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, value]) => `${name}="${asText(value)}"`);
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}

/** The format has no escape for other controls, and they would reach the terminal of whoever runs curl. */
function asText(value: string): string {
  return value
    .slice(0, LONGEST_LABEL)
    .replace(/[\\"\p{Cc}\p{Cs}]/gu, (character) => ESCAPES[character] ?? '\uFFFD');
}
