import { once } from 'node:events';
import type { IncomingMessage, Server } from 'node:http';
import { describeError, type Log } from '../../shared/log.js';
import { CONTENT_TYPE } from './exposition.js';

export const LIMITS = {
  connections: 16,
  headerBytes: 8192,
  connectionMs: 5000,
  /** Scrapes within this time share one answer, so a flood of them takes little from timekeeping. */
  reuseMs: 250,
  bindRetryMs: 5000,
};

export interface ListenAddress {
  /** Undefined for every address. */
  host: string | undefined;
  port: number;
}

export interface EndpointOptions {
  address: ListenAddress;
  /** Undefined while the daemon starts. */
  render: () => string | undefined;
  log: Log;
  limits?: typeof LIMITS;
}

type Answer = [code: number, text: string, headers?: Record<string, string>];

/** Answers `GET /metrics`. An address that cannot be had is tried again: it is no reason to stop keeping time. */
export class MetricsEndpoint {
  private readonly server: Server;
  private readonly limits: typeof LIMITS;
  private last: { text: string | undefined; at: number } | undefined;
  private complaint: string | undefined;
  private retry: NodeJS.Timeout | undefined;

  constructor(private readonly options: EndpointOptions) {
    const limits = (this.limits = options.limits ?? LIMITS);
    // An import would read every export, and on Node 24 that loads a whole HTTP client.
    const { createServer } = process.getBuiltinModule('node:http');
    this.server = createServer({ maxHeaderSize: limits.headerBytes }, (request, response) => {
      const [code, text, headers] = this.answer(request);
      response.writeHead(code, { 'content-type': CONTENT_TYPE, connection: 'close', ...headers }).end(text);
    });
    this.server.maxConnections = limits.connections;
    this.server.maxRequestsPerSocket = 1;
    this.server.on('dropRequest', (_request, socket) => socket.destroy());
    this.server.on('connection', (socket) => {
      const deadline = setTimeout(() => socket.destroy(), limits.connectionMs);
      socket.on('close', () => clearTimeout(deadline));
    });
    this.server.on('error', (error) => this.noteFailure(error));
    this.server.on('listening', () => options.log.info(`Serving metrics on ${this.place}`));
  }

  /** Settles after the first attempt, whatever came of it. */
  async open(): Promise<void> {
    await once(this.server.listen(this.options.address), 'listening').catch(() => undefined);
  }

  close(): void {
    clearTimeout(this.retry);
    this.server.close();
    this.server.closeAllConnections();
  }

  private get place(): string {
    const { host = '', port } = this.options.address;
    return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
  }

  private noteFailure(error: Error): void {
    const complaint = `Could not serve metrics on ${this.place} : ${error.message} (will try again)`;
    if (complaint !== this.complaint) this.options.log.warn(complaint);
    this.complaint = complaint;
    if (!this.server.listening) this.retry = setTimeout(() => void this.open(), this.limits.bindRetryMs);
  }

  private answer({ method, url, headers }: IncomingMessage): Answer {
    if (url?.split('?')[0] !== '/metrics') return [404, 'There is only /metrics.\n'];
    if (method !== 'GET' && method !== 'HEAD') return [405, 'Use GET.\n', { allow: 'GET, HEAD' }];
    if (Number(headers['content-length']) > 0 || headers['transfer-encoding'])
      return [413, 'Send no body.\n'];
    try {
      const now = performance.now();
      if (!this.last || now - this.last.at >= this.limits.reuseMs) {
        this.last = { text: this.options.render(), at: now };
      }
      return this.last.text === undefined ? [503, 'The daemon is starting.\n'] : [200, this.last.text];
    } catch (error) {
      this.options.log.debug(`Could not read the metrics : ${describeError(error)}`);
      return [500, 'The metrics could not be read.\n'];
    }
  }
}
