import { join } from 'node:path';
import { defineConfig, type TestUserConfig } from 'vitest/config';

/** The config of a slow tier, whose tests are in `root`. Each file starts machines or daemons of its own. */
export function tier(root: string, settings: TestUserConfig = {}) {
  const limits = { maxWorkers: 2, testTimeout: 300_000, hookTimeout: 300_000 };
  const setupFiles = join(import.meta.dirname, 'property-seed.ts');
  return defineConfig({ test: { root, ...limits, setupFiles, reporters: 'verbose', ...settings } });
}
