import { createInterface } from 'node:readline';
import type { Connection, RemoteProcess } from '../transport/connection.js';
import { SshError } from '../transport/ssh-error.js';
import type { RelayAnswer, RelayRequest } from './relay.js';
import { RESIDENT_COMMAND } from './scripts/layout.js';
import { shell } from './scripts/prelude.js';

const RELAY = `[ -x ${RESIDENT_COMMAND} ] || fail 'timefleet is not installed'; exec ${RESIDENT_COMMAND} relay`;

interface Relay {
  process: RemoteProcess;
  answers: AsyncIterator<string, undefined>;
}

/** The daemon's control socket, through one relay process that starts at first need. Requests take turns. */
export class DaemonLink {
  private relay: Relay | undefined;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly connection: Connection) {}

  ask<Result>(request: RelayRequest): Promise<Result> {
    const answer = this.turn.then(() => this.exchange(request));
    this.turn = answer.catch(() => undefined);
    return answer as Promise<Result>;
  }

  /** Ends the relay after the requests so far. The next request starts the version that is installed then. */
  reset(): void {
    this.turn = this.turn.then(() => {
      this.relay?.process.close();
      this.relay = undefined;
    });
  }

  private async exchange(request: RelayRequest): Promise<unknown> {
    const { process, answers } = (this.relay ??= await this.start());
    process.stdin.write(`${JSON.stringify(request)}\n`);
    const { value: line } = await answers.next();
    // A dropped connection can leave half a line, and an error must not quote it.
    const answer = parseAnswer(line);
    if (!answer) {
      this.relay = undefined;
      if (line !== undefined) process.close();
      const { stderr, code } = await process.exited;
      throw new SshError('command', stderr || `its relay ended with status ${code}`, this.connection.name);
    }
    if (answer.error !== undefined) throw new SshError('command', answer.error, this.connection.name);
    return answer.result;
  }

  private async start(): Promise<Relay> {
    const process = await this.connection.start(shell(RELAY), { sudo: true });
    process.stdin.on('error', () => undefined);
    process.exited.catch(() => undefined);
    return { process, answers: createInterface({ input: process.stdout })[Symbol.asyncIterator]() };
  }
}

function parseAnswer(line: string = ''): RelayAnswer | undefined {
  try {
    return JSON.parse(line) as RelayAnswer;
  } catch {
    return undefined;
  }
}
