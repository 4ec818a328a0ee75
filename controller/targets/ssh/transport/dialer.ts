import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, Destination, TransportOptions } from './connection.js';
import { HostConnection } from './host-connection.js';
import { HostKeys } from './host-keys.js';
import { Identities } from './identities.js';
import { endpointOf, type LoginCredentials, SshLink } from './link.js';
import { type Hop, Router } from './route.js';
import { SshError, TryAgain } from './ssh-error.js';

/** The longest pause before each further try. */
const PAUSES_MS = [200, 600, 1800];

/** Opens the links of one transport, and keeps one to each jump host. */
export class Dialer {
  readonly #options: TransportOptions;
  readonly #closing: AbortSignal;
  readonly #router: Router;
  readonly #credentials: LoginCredentials;
  readonly #links = new Set<SshLink>();
  readonly #jumps = new Map<string, Promise<SshLink>>();

  constructor(options: TransportOptions, closing: AbortSignal) {
    this.#options = options;
    this.#closing = closing;
    this.#router = new Router(options);
    this.#credentials = { hostKeys: new HostKeys(options), identities: new Identities(options.passphrase) };
    closing.addEventListener('abort', () => {
      for (const link of [...this.#links].toReversed()) link.end();
    });
  }

  async connect(destination: Destination): Promise<Connection> {
    const hop = this.#router.route(destination);
    const logIn = (): Promise<SshLink> => this.#open(hop);
    return new HostConnection(destination.name, await logIn(), logIn, this.#options.sudoPassword);
  }

  async #open(hop: Hop): Promise<SshLink> {
    for (const pauseMs of PAUSES_MS) {
      try {
        return await this.#openOnce(hop);
      } catch (error) {
        if (!(error instanceof TryAgain)) throw error;
        // Connections that were dropped together must not come back together.
        if (error.kind === 'unreachable') await sleep((pauseMs * (1 + Math.random())) / 2);
      }
    }
    return this.#openOnce(hop);
  }

  async #openOnce(hop: Hop): Promise<SshLink> {
    const via = hop.via && (await this.#jump(hop.via));
    this.#closing.throwIfAborted();
    const link = new SshLink(hop);
    this.#links.add(link);
    link.onEnd(() => this.#links.delete(link));
    await link.logIn(this.#credentials, via);
    return link;
  }

  #jump(hop: Hop): Promise<SshLink> {
    const key = JSON.stringify(hop);
    const forget = (): void => void this.#jumps.delete(key);
    const open = async (): Promise<SshLink> => {
      try {
        const link = await this.#open(hop);
        link.onEnd(forget);
        return link;
      } catch (error) {
        forget();
        throw error instanceof SshError
          ? new SshError(error.kind, `jump host ${endpointOf(hop)}: ${error.reason}`)
          : error;
      }
    };
    const jump = this.#jumps.get(key) ?? open();
    this.#jumps.set(key, jump);
    return jump;
  }
}
