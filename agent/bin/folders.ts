import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { canonical, CHRONYC_SOCKET } from '../admin/control/paths.js';
import { files } from '../platform/linux/files.js';
import type { Config } from '../shared/config/model/model.js';

/**
 * Makes the folders that the config names while the daemon is still root, for the user that it will become. A failure
 * is left for whatever writes there to report.
 */
export function makeFolders(config: Config, pidFile: string | undefined): void {
  const wanted: [path: string | undefined, mode: number][] = [
    [config.logFiles.directory, 0o755],
    [config.dumpDirectory, 0o750],
    [config.nts.dumpDirectory, 0o700],
    ...(config.ntpd?.statistics ?? []).map(({ path }): [string, number] => [dirname(path), 0o755]),
  ];
  const { socketPath = CHRONYC_SOCKET } = config.commands;
  const socketFolder = socketPath && canonical(dirname(socketPath));
  // chronyc's folder must be closed to others, so it comes before anything that would make it with another mode.
  const isInside = (path: string | undefined): boolean =>
    path !== undefined && `${canonical(path)}/`.startsWith(`${socketFolder}/`);
  if (socketFolder && [pidFile, ...wanted.map(([path]) => path)].some(isInside))
    wanted.unshift([socketFolder, 0o750]);
  for (const [path, mode] of wanted) {
    try {
      if (path === undefined) continue;
      mkdirSync(dirname(path), { recursive: true, mode: 0o755 });
      files.makeDirectory(path, mode);
    } catch {
      continue;
    }
  }
}
