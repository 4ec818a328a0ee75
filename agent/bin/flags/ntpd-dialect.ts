import { escapeInvisible } from '../../shared/config/model/diagnostic.js';
import type { StepPolicy } from '../../shared/config/model/model.js';
import { loadNtpConfig, type NtpConfigOptions, type NtpLine } from '../../shared/config/ntpd/load.js';
import type { Dialect } from './dialect.js';
import { usage } from './ntpd-flag-table.js';

/** What ntpd's flags lay over the file. */
export interface FlagOverrides extends NtpConfigOptions {
  commands: string[][];
  /** The `interface listen` commands of `-I`. */
  interfaces: string[][];
  port: number | undefined;
  steps: Pick<StepPolicy, 'excusesFirst' | 'stepsFirst'>;
  notices: string[];
}

/** The last match decides, so these leave nothing of the file's own rules. */
const ONLY_LOOPBACK = [
  ['interface', 'ignore', 'all'],
  ['interface', 'listen', '127.0.0.1'],
  ['interface', 'listen', '::1'],
];

export function ntpdDialect({ flavour, commands, interfaces, port, steps, notices }: FlagOverrides): Dialect {
  const options = {
    flavour,
    commands: [...commands, ...(interfaces.length > 0 ? ONLY_LOOPBACK : []), ...interfaces],
  };
  return {
    usage: usage(),
    load(input, file, files) {
      const { config, diagnostics, lines } = loadNtpConfig(input, file, files, options);
      config.port = port ?? config.port;
      Object.assign(config.stepPolicy, steps);
      const hasTime =
        config.sources.length + config.refclocks.length > 0 || config.local || config.discovery.length > 0;
      const timeless = `${file}: warning: there is no source of time, so the clock can never be synchronised`;
      return {
        config,
        diagnostics,
        notices: hasTime ? notices : [...notices, timeless],
        render: () => lines.map(renderLine).join(''),
      };
    },
  };
}

/** A line with no effect of its own becomes a comment. A damaged `restrict` has one. */
function renderLine({ name, text, fate }: NtpLine): string {
  const stands =
    name.endsWith('restrict') || (fate === 'works' && name !== 'includefile' && name !== 'unpeer');
  return `${stands ? '' : '# '}${escapeInvisible(text.replace(/("[^"]*")|\s+/g, (_all, quoted?: string) => quoted ?? ' '))}\n`;
}
