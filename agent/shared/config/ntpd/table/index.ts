import { ACCESS, AUTHENTICATION } from './access.js';
import { ASSOCIATIONS, CASTS } from './associations.js';
import type { CommandRow, NtpdOptionRow, Section } from './row.js';
import { CLOCK, FILES } from './system.js';

export const SECTIONS: Section[] = [ASSOCIATIONS, CASTS, ACCESS, AUTHENTICATION, CLOCK, FILES];

/** By name and by alias. */
export const COMMANDS: ReadonlyMap<string, CommandRow> = new Map(
  SECTIONS.flatMap(({ rows }) => rows).flatMap((row) => [
    [row.name, row],
    [row.alias ?? row.name, row],
  ]),
);

export function findOption(command: string, name: string): NtpdOptionRow | undefined {
  return COMMANDS.get(command)?.options?.find((option) => option.name === name);
}
