import { describeError } from '../../shared/log.js';
import { ACCESS_ACTIONS } from './actions/access.js';
import { ClientPages } from './actions/client-pages.js';
import { CLOCK_ACTIONS, DAEMON_ACTIONS } from './actions/clock.js';
import type { CommandContext, CommandResult, Handler } from './actions/handler.js';
import { SourceDirectory } from './actions/source-directory.js';
import { SOURCE_ACTIONS } from './actions/sources.js';
import { QUERIES } from './queries.js';
import type { CommandServiceOptions } from './service.js';
import {
  CommandRefusal,
  LONGEST_REQUEST,
  OLDEST_TOLD_VERSION,
  OPEN_BY_DEFAULT,
  OPENABLE,
  PACKET_TYPE,
  REPLY_HEADER_LENGTH,
  type RequestName,
  REQUESTS,
  STATUS,
  VERSION,
} from './wire/codes.js';
import { ReplyWriter, RequestReader } from './wire/datagram.js';

const BARE_LAYOUT = 1;

const HANDLERS: Record<RequestName, Handler> = {
  ...QUERIES,
  ...SOURCE_ACTIONS,
  ...CLOCK_ACTIONS,
  ...ACCESS_ACTIONS,
  ...DAEMON_ACTIONS,
};

const NAMES = new Map<number, RequestName>(
  Object.entries(REQUESTS).map(([name, [code]]) => [code, name as RequestName]),
);

/** Answers chronyc's requests. It knows no sockets. */
export class ChronycResponder {
  private readonly context: CommandContext;

  constructor({ admin, log, process }: Pick<CommandServiceOptions, 'admin' | 'log' | 'process'>) {
    const [directory, clientPages] = [new SourceDirectory(admin), new ClientPages(admin)];
    this.context = { admin, log, process, directory, clientPages };
  }

  /** `sender` is one that the gate serves, or undefined for the Unix socket, which may ask anything. */
  async respond(
    data: Uint8Array,
    sender: string | undefined,
    send: (reply: Uint8Array) => void,
  ): Promise<void> {
    if (!isRequest(data) || !this.context.admin.gate.admit(sender)) return;
    const version = data[0] ?? 0;
    if (version < OLDEST_TOLD_VERSION) return;
    const request = new RequestReader(data);
    const outcome = version === VERSION ? await this.carryOut(request, sender === undefined) : 'badVersion';
    send(encodeReply(request, outcome));
    if (outcome === undefined && NAMES.get(request.u16(4)) === 'shutdown') this.context.process.shutDown();
  }

  private async carryOut(request: RequestReader, isTrusted: boolean): Promise<CommandResult> {
    const name = NAMES.get(request.u16(4));
    if (name === undefined) return 'invalid';
    if (request.length < REQUESTS[name][1]) return 'badLength';
    if (!isTrusted && !this.isOpen(name)) return 'unauthorised';
    try {
      this.context.admin.parts.timekeeper.checkClock();
      return await HANDLERS[name](request, this.context);
    } catch (error) {
      if (error instanceof CommandRefusal) return error.status;
      // chronyc can show only a number, so the log has the cause. Nobody on UDP gets to fill it.
      const causes = error instanceof AggregateError ? error.errors.join('; ') : describeError(error);
      this.context.log[isTrusted ? 'warn' : 'debug'](`Command ${name} failed : ${causes}`);
      return 'failed';
    }
  }

  private isOpen(name: RequestName): boolean {
    const { open = OPEN_BY_DEFAULT } = this.context.admin.parts.timekeeper.config.commands;
    return open.some((word) => OPENABLE[word.toLowerCase()]?.includes(name));
  }
}

function isRequest(data: Uint8Array): boolean {
  const fits = data.length >= REPLY_HEADER_LENGTH && data.length <= LONGEST_REQUEST;
  return fits && data[1] === PACKET_TYPE.request && data[2] === 0 && data[3] === 0;
}

function encodeReply(request: RequestReader, outcome: CommandResult): Uint8Array {
  const { data, layout } =
    outcome instanceof ReplyWriter ? outcome : new ReplyWriter(BARE_LAYOUT, REPLY_HEADER_LENGTH);
  data.set([VERSION, PACKET_TYPE.reply]);
  data.writeUInt16BE(request.u16(4), 4);
  data.writeUInt16BE(layout, 6);
  data.writeUInt16BE(STATUS[typeof outcome === 'string' ? outcome : 'success'], 8);
  data.writeUInt32BE(request.u32(8), 16);
  return data;
}
