import type { ParsedDirective } from './model/directive.js';
import type { RateLimitConfig } from './model/model.js';
import { findOption, ROWS } from './table/index.js';

/** Finds settings in a list of directives, with the table's defaults. */
export class Lookup {
  /** Each source asks for the file's defaults, and that must not take a pass over the file. */
  private readonly found = new Map<string, ParsedDirective[]>();

  constructor(private readonly directives: readonly ParsedDirective[]) {}

  all(...names: string[]): ParsedDirective[] {
    const key = names.join();
    const lines = this.found.get(key) ?? this.directives.filter(({ name }) => names.includes(name));
    this.found.set(key, lines);
    return lines;
  }

  has(name: string): boolean {
    return this.all(name).length > 0;
  }

  last<T>(name: string, read: (directive: ParsedDirective) => T): T | undefined {
    const directive = this.all(name).at(-1);
    return directive && read(directive);
  }

  text(name: string): string | undefined {
    return this.last(name, ({ args }) => args.join(' ')) ?? ROWS.get(name)?.default?.toString();
  }

  number(name: string): number {
    return Number(this.text(name));
  }

  rateLimit(name: string): RateLimitConfig | undefined {
    return this.last(name, (line) => ({
      interval: option(line, 'interval'),
      burst: option(line, 'burst'),
      leak: option(line, 'leak'),
      kod: option(line, 'kod'),
    }));
  }
}

/** The value of a numeric option: as written, or else the table's default, or else `fallback`. */
export function option({ name, options }: ParsedDirective, optionName: string, fallback: number = 0): number {
  return Number(options[optionName] ?? findOption(ROWS.get(name), optionName)?.default ?? fallback);
}

/** In chrony.conf, zero turns a limit off. */
export function unlessZero(value: number): number | undefined {
  return value === 0 ? undefined : value;
}
