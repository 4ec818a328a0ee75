import type { AdminCommands } from '../../../daemon/admin-commands.js';
import type { SourceConfig } from '../../../shared/config/model/model.js';
import type { Log } from '../../../shared/log.js';
import type { ReplyStatus, RequestName } from '../wire/codes.js';
import type { ReplyWriter, RequestReader } from '../wire/datagram.js';
import type { ClientPages } from './client-pages.js';
import type { SourceDirectory } from './source-directory.js';

export interface CommandContext {
  log: Log;
  process: { readSourceFiles(): SourceConfig[]; reopenLog(): void; shutDown(): void };
  admin: AdminCommands;
  directory: SourceDirectory;
  clientPages: ClientPages;
}

/** Nothing means success. */
export type CommandResult = ReplyWriter | ReplyStatus | void;

/** May also end with a `Refusal`. */
export type Handler = (
  request: RequestReader,
  context: CommandContext,
) => CommandResult | Promise<CommandResult>;

export type Handlers = Partial<Record<RequestName, Handler>>;
