import type { Seconds } from '../../../agent/shared/time.js';
import type { TracePoint } from '../../../agent/simulation/recorder.js';

const SIZE = { width: 900, height: 440 };
const AREA = { left: 70, right: 880, top: 50, bottom: 390 };
const COLOURS = { error: '#0072b2', bound: '#d55e00', grid: '#dddddd', settling: '#f2f2f2' };
const SMALLEST: Seconds = 1e-9;
const TIME_UNITS = [
  { name: 'days', length: 86_400 },
  { name: 'hours', length: 3600 },
  { name: 'minutes', length: 60 },
  { name: 'seconds', length: 1 },
];

export interface Plot {
  title: string;
  duration: Seconds;
  settle: Seconds;
  trace: readonly TracePoint[];
}

/** The clock's error and the reported bound over time, on a logarithmic scale, as a self-contained SVG. */
export function drawPlot({ title, duration, settle, trace }: Plot): string {
  const sizes = trace.flatMap(({ error, bound }) => [error, bound ?? error]).map(decade);
  const lowest = Math.floor(Math.min(...sizes));
  const highest = Math.max(Math.ceil(Math.max(...sizes)), lowest + 1);
  const x = (at: Seconds): number => round(AREA.left + (at / duration) * (AREA.right - AREA.left));
  const y = (size: Seconds): number =>
    round(AREA.bottom - ((decade(size) - lowest) / (highest - lowest)) * (AREA.bottom - AREA.top));
  const curve = (series: 'error' | 'bound'): string => {
    const steps = trace.map((point, index) => {
      const size = point[series];
      const pen = trace[index - 1]?.[series] === undefined ? 'M' : 'L';
      return size === undefined ? '' : `${pen}${x(point.at)} ${y(size)}`;
    });
    return `<path class="${series}" d="${steps.join('')}" fill="none" stroke="${COLOURS[series]}" stroke-width="1.2"/>`;
  };
  const decades = Array.from({ length: highest - lowest + 1 }, (_, index) => lowest + index);

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${SIZE.width}" height="${SIZE.height}" viewBox="0 0 ${SIZE.width} ${SIZE.height}" font-family="sans-serif" font-size="12">`,
    `<title>${escapeXml(title)}</title>`,
    `<rect width="${SIZE.width}" height="${SIZE.height}" fill="white"/>`,
    `<rect x="${AREA.left}" y="${AREA.top}" width="${round(x(settle) - AREA.left)}" height="${AREA.bottom - AREA.top}" fill="${COLOURS.settling}"/>`,
    label(AREA.left, 22, title, 'font-size="15"'),
    label(AREA.left, 42, 'clock error', `fill="${COLOURS.error}"`),
    label(AREA.left + 90, 42, 'reported bound', `fill="${COLOURS.bound}"`),
    settle > 0 ? label(AREA.left + 210, 42, 'shaded: settling, not counted', 'fill="#666666"') : '',
    ...decades.flatMap((power) => [
      gridLine(`M${AREA.left} ${y(10 ** power)}H${AREA.right}`),
      label(AREA.left - 8, y(10 ** power) + 4, nameOfDecade(power), 'text-anchor="end"'),
    ]),
    ...timeAxis(duration, x),
    curve('bound'),
    curve('error'),
    '</svg>\n',
  ].join('\n');
}

function timeAxis(duration: Seconds, x: (at: Seconds) => number): string[] {
  const unit = TIME_UNITS.find(({ length }) => duration >= 4 * length) ?? TIME_UNITS.at(-1)!;
  const span = duration / unit.length;
  const magnitude = 10 ** Math.max(Math.floor(Math.log10(span / 10)), 0);
  const step = [1, 2, 5, 10].map((each) => each * magnitude).find((each) => span / each <= 10)!;
  const ticks = Array.from({ length: Math.floor(span / step) + 1 }, (_, index) => index * step);
  return [
    ...ticks.flatMap((tick) => [
      gridLine(`M${x(tick * unit.length)} ${AREA.top}V${AREA.bottom}`),
      label(x(tick * unit.length), AREA.bottom + 18, String(tick), 'text-anchor="middle"'),
    ]),
    label((AREA.left + AREA.right) / 2, AREA.bottom + 38, unit.name, 'text-anchor="middle"'),
  ];
}

function decade(size: Seconds): number {
  return Math.log10(Math.max(size, SMALLEST));
}

function nameOfDecade(power: number): string {
  if (power >= 0) return power < 4 ? `${10 ** power} s` : `1e${power} s`;
  const thousands = Math.ceil(-power / 3);
  return `${10 ** (power + 3 * thousands)} ${['ms', 'µs', 'ns'][thousands - 1]}`;
}

function gridLine(path: string): string {
  return `<path d="${path}" stroke="${COLOURS.grid}"/>`;
}

function label(x: number, y: number, text: string, attributes: string): string {
  return `<text x="${x}" y="${y}" ${attributes}>${escapeXml(text)}</text>`;
}

function round(value: number): number {
  return Math.round(value * 10) / 10;
}

function escapeXml(text: string): string {
  return text.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
