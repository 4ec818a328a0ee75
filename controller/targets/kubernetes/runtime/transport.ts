import { type IncomingMessage, request as plainRequest } from 'node:http';
import { request as tlsRequest, type RequestOptions } from 'node:https';
import { describeError, errorCode } from '../../../../agent/shared/log.js';
import { VERSION } from '../../../../agent/shared/version.js';
import { pause } from './back-off.js';
import { Connections } from './connections.js';
import type { ClusterCredentials } from './credentials.js';
import { ApiError, NotLeaderError, refusal, type Status } from './errors.js';
import type { Metrics } from './metrics.js';
import type { ResourceType } from './resource.js';

export interface Call {
  verb: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  type: ResourceType;
  name?: string;
  path: string;
  query?: Record<string, string | undefined>;
  body?: { contentType: string; value: object };
  /** For the whole call, or for each silence in a stream. */
  timeoutMs: number;
  signal?: AbortSignal;
  /** Asked at the last moment before the call is sent. */
  maySend?: () => boolean;
}

/**
 * HTTP to the API server. The library's own calls are not used:
 * they open a connection each, never time out, drop a watch's errors and quote whole answers in theirs.
 */
export class HttpTransport {
  private readonly connections: Connections;

  constructor(
    private readonly credentials: ClusterCredentials,
    private readonly metrics: Metrics | undefined,
  ) {
    this.connections = new Connections(credentials);
  }

  async json<T>(call: Call): Promise<T> {
    const limit = new TimeLimit(call);
    try {
      return parseJson(await textOf(await this.open(call, limit))) as T;
    } catch (error) {
      throw this.explain(call, limit, error);
    } finally {
      limit.end();
    }
  }

  /** Yields each line of the answer. `onOpen` is called once the API server has accepted the call. */
  async *stream<T>(call: Call, onOpen?: () => void): AsyncGenerator<T> {
    const limit = new TimeLimit(call);
    try {
      const response = await this.open(call, limit);
      onOpen?.();
      let rest = '';
      for await (const chunk of response.setEncoding('utf8')) {
        limit.renew();
        const lines = (rest + String(chunk)).split('\n');
        rest = lines.pop() ?? '';
        for (const line of lines) if (line !== '') yield parseJson(line) as T;
      }
    } catch (error) {
      throw this.explain(call, limit, error);
    } finally {
      limit.end();
    }
  }

  close(): void {
    this.connections.close();
  }

  /** A call that is turned away with 429 has had no effect, so it is sent again when the server asks. */
  private async open(call: Call, limit: TimeLimit): Promise<IncomingMessage> {
    let patienceMs = call.timeoutMs / 2;
    for (;;) {
      const response = await this.attempt(call, limit);
      const code = response.statusCode ?? 0;
      if (code >= 200 && code < 300) return response;
      const status = statusIn(await textOf(response));
      const waitMs = Math.max(1, Number(response.headers['retry-after'])) * 1000;
      const mayRetry = code === 429 && waitMs <= patienceMs;
      if (!mayRetry) throw refusal(actionOf(call), call.type, code, status);
      patienceMs -= waitMs;
      await pause(waitMs, limit.signal);
    }
  }

  private async attempt(call: Call, limit: TimeLimit): Promise<IncomingMessage> {
    const { verb, type } = call;
    const stopTimer = this.metrics?.apiSeconds.startTimer({ verb });
    let code = 0;
    try {
      const access = await Promise.race([this.connections.access(), limit.reached]);
      const response = await this.send(call, access.options, limit);
      code = response.statusCode ?? 0;
      if (code === 401) access.onRefused();
      return response;
    } finally {
      stopTimer?.();
      this.metrics?.apiCalls.inc({ verb, resource: type.plural, code });
    }
  }

  private send(call: Call, access: RequestOptions, limit: TimeLimit): Promise<IncomingMessage> {
    if (call.maySend?.() === false) {
      throw new NotLeaderError(`did not ${actionOf(call)}: this process no longer leads`);
    }
    const url = new URL(this.credentials.server + call.path);
    for (const [name, value] of Object.entries(call.query ?? {})) {
      if (value !== undefined) url.searchParams.set(name, value);
    }
    const body = call.body && toJson(call.body.value);
    const headers = {
      ...(access.headers as Record<string, string>),
      accept: 'application/json',
      'user-agent': `timefleet/${VERSION}`,
      ...(body && { 'content-type': call.body?.contentType, 'content-length': Buffer.byteLength(body) }),
    };
    const options = { ...access, method: call.method, headers, signal: limit.signal };
    const request = (url.protocol === 'https:' ? tlsRequest : plainRequest)(url, options);
    return new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', resolve).on('error', reject).end(body);
    }).catch((error: unknown) => {
      // The server may close an idle connection just as it is taken from the pool.
      const wasClosed = request.reusedSocket && errorCode(error) === 'ECONNRESET';
      if (!wasClosed) throw error;
      return this.send(call, access, limit);
    });
  }

  private explain(call: Call, limit: TimeLimit, error: unknown): Error {
    if (error instanceof ApiError || error instanceof NotLeaderError) return error;
    // Whatever silenced this connection has probably cut the idle ones too.
    if (limit.isOver) this.connections.dropIdle();
    const cause = limit.isOver
      ? `no answer in ${Math.round(call.timeoutMs / 100) / 10} s`
      : describeError(error) || errorCode(error);
    const message = `could not ${actionOf(call)} at ${this.credentials.server}: ${cause}`;
    return new ApiError(0, limit.isOver ? 'NoAnswer' : 'Unreachable', message);
  }
}

function actionOf({ verb, type, name }: Call): string {
  return `${verb} ${name === undefined ? type.plural : `${type.kind} ${name}`}`;
}

async function textOf(response: IncomingMessage): Promise<string> {
  let text = '';
  for await (const chunk of response.setEncoding('utf8')) text += String(chunk);
  return text;
}

/** An apply is read as YAML, which refuses or folds these characters unless they are escaped. */
function toJson(value: object): string {
  return JSON.stringify(value).replace(
    /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The parser's own message quotes the text, which may be a Secret. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('the answer is not JSON');
  }
}

function statusIn(text: string): Status {
  try {
    return (JSON.parse(text) as Status | null) ?? {};
  } catch {
    return { message: text.trim() };
  }
}

/** Aborts a call when its time is up or its caller gives up. */
export class TimeLimit {
  isOver = false;
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  readonly reached = new Promise<never>((_, reject) => {
    this.signal.addEventListener('abort', () => reject(new Error('cancelled')));
  });
  private readonly timer: NodeJS.Timeout;
  private readonly abort = (): void => this.controller.abort();

  constructor(private readonly call: { timeoutMs: number; signal?: AbortSignal }) {
    this.reached.catch(() => undefined);
    this.timer = setTimeout(() => {
      this.isOver = true;
      this.abort();
    }, call.timeoutMs);
    if (call.signal?.aborted) this.abort();
    call.signal?.addEventListener('abort', this.abort);
  }

  renew(): void {
    this.timer.refresh();
  }

  end(): void {
    clearTimeout(this.timer);
    this.call.signal?.removeEventListener('abort', this.abort);
  }
}
