import type { Config, LogClass } from '../../shared/config/model/model.js';

/** Whether `logconfig` lets a routine message through. Warnings and errors do not ask. */
export function isLogged(config: Config | undefined, logClass: LogClass): boolean {
  return config?.logClasses?.includes(logClass) ?? true;
}
