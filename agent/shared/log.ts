export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

export type Log = Record<LogLevel, (message: string) => void>;

/** The text of whatever was thrown. */
export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The errno name, such as `ENOENT`, of an error from Node or the addon. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}
