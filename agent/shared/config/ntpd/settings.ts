import type { Value } from '../model/directive.js';
import type { NtpLine } from './line.js';
import { COMMANDS, findOption } from './table/index.js';
import type { Flavour } from './table/row.js';

/** Finds settings in the lines that work, with the table's defaults. The last one written holds. */
export class Settings {
  constructor(
    readonly lines: readonly NtpLine[],
    readonly flavour: Flavour,
  ) {}

  all(...commands: string[]): NtpLine[] {
    return this.lines.filter(({ name, fate }) => fate === 'works' && commands.includes(name));
  }

  /** A command's first argument. */
  text(command: string): string | undefined {
    return (this.all(command).at(-1)?.args[0] ?? COMMANDS.get(command)?.default)?.toString();
  }

  /** Of options that overrule each other, the one written last. */
  latest(
    command: string,
    ...names: string[]
  ): { name: string; value: Value | true; line: NtpLine } | undefined {
    return this.all(command)
      .flatMap((line) => Object.entries(line.options).map(([name, value]) => ({ name, value, line })))
      .findLast(({ name }) => names.includes(name));
  }

  option(command: string, name: string): string | undefined {
    return (this.latest(command, name)?.value ?? findOption(command, name)?.default)?.toString();
  }

  number(command: string, name: string): number {
    return Number(this.option(command, name));
  }

  isEnabled(name: string): boolean {
    const line = this.all('enable', 'disable').findLast(({ options }) => options[name]);
    return line ? line.name === 'enable' : findOption('enable', name)?.default === 'enabled';
  }
}

/** A numeric option of one line, or its default. */
export function numberOf({ name, options }: NtpLine, option: string): number {
  return Number(options[option] ?? findOption(name, option)?.default);
}
