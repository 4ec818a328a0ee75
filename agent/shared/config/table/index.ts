import { AUTHENTICATION_ROWS } from './authentication.js';
import { CLOCK_ROWS, RTC_ROWS } from './clock.js';
import type { DirectiveRow, OptionRow } from './row.js';
import { COMMAND_ROWS, SERVER_ROWS } from './serving.js';
import { SELECTION_ROWS, SOURCE_ROWS } from './sources.js';
import { LOGGING_ROWS, RETIRED_ROWS, SYSTEM_ROWS } from './system.js';

/** Every directive of chrony 4.8, by subject. */
export const SECTIONS: Record<string, DirectiveRow[]> = {
  Sources: SOURCE_ROWS,
  Selection: SELECTION_ROWS,
  'System clock': CLOCK_ROWS,
  Serving: SERVER_ROWS,
  Authentication: AUTHENTICATION_ROWS,
  'Command access': COMMAND_ROWS,
  'Real-time clock': RTC_ROWS,
  Logging: LOGGING_ROWS,
  'Files, hardware and the process': SYSTEM_ROWS,
  'Retired from chrony': RETIRED_ROWS,
};

export const ROWS: ReadonlyMap<string, DirectiveRow> = new Map(
  Object.values(SECTIONS)
    .flat()
    .map((row) => [row.name, row]),
);

export function findOption(row: DirectiveRow | undefined, name: string): OptionRow | undefined {
  return row?.options?.find((option) => option.name === name);
}
