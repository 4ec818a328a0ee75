import { getSystemErrorMap } from 'node:util';
import { describeError, errorCode } from '../shared/log.js';

/** `Could not open /x : No such file or directory`, as chronyd words it. Keeps the errno name. */
export function couldNot(action: string, cause: unknown): Error {
  const code = errorCode(cause);
  const text = [...getSystemErrorMap().values()].find(([name]) => name === code)?.[1];
  const reason = text ? text.charAt(0).toUpperCase() + text.slice(1) : describeError(cause);
  return Object.assign(new Error(`Could not ${action} : ${reason}`, { cause }), { code });
}

/** One line for each fault that was thrown. */
export function faultsOf(error: unknown): string[] {
  return error instanceof AggregateError ? error.errors.map(describeError) : [describeError(error)];
}
