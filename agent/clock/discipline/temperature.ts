import type { Platform, Timer } from '../../platform/platform.js';
import { decodeText } from '../../shared/config/model/decode.js';
import type { TemperatureConfig } from '../../shared/config/model/model.js';
import { describeError, type Log } from '../../shared/log.js';
import { PPM, type Rate, type Seconds } from '../../shared/time.js';

const LARGEST_PPM = 10;
const SHORTEST_INTERVAL: Seconds = 0.1;

type Point = [temperature: number, ppm: number];

/** `tempcomp`: reads a sensor, and says by how much to speed the clock up for that temperature. */
export class TemperatureCompensation {
  problem: string | undefined;
  private timer: Timer | undefined;

  /** `apply` gets no temperature when compensation ends. */
  constructor(
    private readonly platform: Platform,
    private readonly log: Log,
    private readonly apply: (compensation: Rate, temperature: number | undefined) => void,
  ) {}

  configure(config: TemperatureConfig | undefined): void {
    const wasOn = this.timer !== undefined;
    this.stop();
    this.problem = undefined;
    if (config) this.timer = this.platform.timers.after(0, () => this.measure(config));
    else if (wasOn) this.apply(0, undefined);
  }

  stop(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }

  /** After a bad reading, the last good compensation stays. */
  private measure(config: TemperatureConfig): void {
    this.timer = this.platform.timers.after(Math.max(config.interval, SHORTEST_INTERVAL), () =>
      this.measure(config),
    );
    try {
      const [temperature] = this.readRows(config.sensor, 1)[0] ?? [];
      if (temperature === undefined) throw new Error(`${config.sensor} is empty`);
      const ppm = this.compensationAt(temperature, config.curve);
      if (!(Math.abs(ppm) <= LARGEST_PPM))
        throw new Error(`${ppm.toFixed(3)} ppm is beyond ${LARGEST_PPM} ppm`);
      this.problem = undefined;
      this.apply(ppm * PPM, temperature);
    } catch (error) {
      const problem = `Could not compensate for the temperature: ${describeError(error)}`;
      if (this.problem === undefined) this.log.warn(problem);
      this.problem = problem;
    }
  }

  private compensationAt(temperature: number, curve: TemperatureConfig['curve']): number {
    if (typeof curve !== 'string') {
      const [origin, constant, linear, square] = curve;
      return constant + (temperature - origin) * linear + (temperature - origin) ** 2 * square;
    }
    const points = (this.readRows(curve, 2) as Point[]).toSorted((a, b) => a[0] - b[0]);
    if (points.length < 2) throw new Error(`${curve} needs two points or more`);
    const above = points.findIndex(([at], index) => index > 0 && at >= temperature);
    const [low, high] = points.slice(above < 0 ? -2 : above - 1) as [Point, Point];
    return low[1] + ((high[1] - low[1]) * (temperature - low[0])) / (high[0] - low[0]);
  }

  private readRows(path: string, columns: number): number[][] {
    const content = this.platform.files.read(path);
    if (!content) throw new Error(`there is no ${path}`);
    return decodeText(content)
      .split('\n')
      .flatMap((text, index) => {
        if (/^\s*([!;#%]|$)/.test(text)) return [];
        const row = text.trim().split(/\s+/).map(Number);
        if (row.length === columns && row.every(Number.isFinite)) return [row];
        throw new Error(`line ${index + 1} of ${path} is not ${columns === 1 ? 'a number' : 'two numbers'}`);
      });
  }
}
