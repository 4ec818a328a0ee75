import type { ClientBinding, UdpHandlers, UdpSocket } from '../../platform/network.js';
import type { Config, SourceConfig } from '../../shared/config/model/model.js';
import { type Endpoint, familyOf } from '../../shared/endpoint.js';
import { errorCode } from '../../shared/log.js';
import { createField } from '../../shared/protocol/experimental-fields.js';
import {
  encodePacket,
  MODE_ACTIVE,
  MODE_PASSIVE,
  MODE_SERVER,
  type Packet,
} from '../../shared/protocol/packet.js';
import { type PtpForm, unwrapPtp, wrapInPtp } from '../../shared/protocol/ptp.js';
import type { Authenticator, SealedRequest, Unready } from '../keys/authenticator.js';
import type { NtpContext } from './ntp-context.js';

const ignore = (): void => undefined;
const DEAF: UdpHandlers = { onTransmitted: ignore, onPacket: ignore, onError: ignore };
const RECENT_POLLS = 0b111;
const PORT_FAILURES = new Set(['EADDRINUSE', 'EACCES']);

export interface LinkOwner {
  readonly contact: Endpoint;
  readonly authenticator: Authenticator | undefined;
  readonly config: SourceConfig;
  readonly reach: { readonly register: number; readonly missed: number };
  /** The file that the source is written in, which may still be on trial. */
  file(): Config;
}

/** The way to one source: what its packets carry besides the header, and which socket they leave from. */
export class SourceLink {
  /** Keeps the socket of `acquisitionport` open between requests. */
  private keeper: UdpSocket | undefined;
  private hasWarned = false;
  private ptpForm: PtpForm | undefined;

  constructor(
    private readonly context: NtpContext,
    private readonly owner: LinkOwner,
  ) {}

  get config(): SourceConfig {
    return this.owner.config;
  }

  /** The server's port that a peer is spoken to from. */
  get peerPort(): number {
    return this.ptpFor(this.owner.contact)?.port ?? this.owner.file().port;
  }

  seal(header: Packet): SealedRequest | Unready {
    const { contact, authenticator, config } = this.owner;
    const { version = header.version } = config;
    const form = this.choosePtpForm();
    const extensions =
      version === 4 ? config.extensionFields.map((name) => createField(name, header, form)) : [];
    const packet = { ...header, version, extensions };
    if (authenticator) return authenticator.seal(packet);
    return { server: contact, data: encodePacket(packet), check: () => 'authentic' };
  }

  /** A socket for one request. If the configured port is not to be had, any other is better than none. */
  openAsClient(remote: Endpoint, handlers: UdpHandlers): UdpSocket {
    const { acquisition, port } = this.owner.file();
    const ptp = this.ptpFor(remote);
    if (ptp) {
      return this.share(remote, ptp.port, [MODE_SERVER], handlers) ?? this.openForPtp(remote, ptp, handlers);
    }
    if (acquisition.port === undefined) return this.openOwn(remote, handlers);
    if (acquisition.port === 0 || acquisition.port !== port)
      return this.openLasting(remote, acquisition.port, handlers);
    return this.share(remote, port, [MODE_SERVER], handlers) ?? this.openOwn(remote, handlers);
  }

  /** Undefined while the server's port is closed. */
  openAsPeer(handlers: UdpHandlers): UdpSocket | undefined {
    return this.share(this.owner.contact, this.peerPort, [MODE_ACTIVE, MODE_PASSIVE], handlers);
  }

  /** Asks the kernel for a route, and sends nothing. */
  hasRouteTo(remote: Endpoint): boolean {
    try {
      this.openOwn(remote, DEAF).close();
      return true;
    } catch {
      return false;
    }
  }

  close(): void {
    this.keeper?.close();
    this.keeper = undefined;
  }

  /** A server drops the form that it does not know, so a silent one is asked in each by turns. */
  private choosePtpForm(): PtpForm {
    const { config, reach, contact } = this.owner;
    const isSilent =
      reach.missed > 0 && (reach.register & RECENT_POLLS) === 0 && this.ptpFor(contact) !== undefined;
    if (!this.ptpForm) this.ptpForm = config.prefersFinalPtp ? 'final' : 'experimental';
    else if (isSilent) this.ptpForm = this.ptpForm === 'final' ? 'experimental' : 'final';
    return this.ptpForm;
  }

  private ptpFor({ port }: Endpoint): Config['ptp'] {
    const { ptp } = this.owner.file();
    return ptp?.port === port ? ptp : undefined;
  }

  private share(
    remote: Endpoint,
    localPort: number,
    modes: number[],
    handlers: UdpHandlers,
  ): UdpSocket | undefined {
    const running = this.context.config().ptp;
    // On trial, the running server may frame that port's packets in another way than this file says.
    if ((running?.port === localPort ? running.domain : undefined) !== this.ptpFor(remote)?.domain)
      return undefined;
    try {
      // A peer's socket lasts through changes of the form.
      const formNow = (): PtpForm | undefined => this.ptpForm;
      return this.context.server.connect({ remote, localPort, modes, ptpForm: formNow }, handlers);
    } catch {
      return undefined;
    }
  }

  private openOwn(remote: Endpoint, handlers: UdpHandlers, port?: number): UdpSocket {
    const { acquisition, dscp } = this.owner.file();
    const address = acquisition.address[familyOf(remote.address)];
    const binding: ClientBinding = { address, port, device: acquisition.device, dscp };
    return this.context.platform.network.connectUdp(remote, handlers, binding);
  }

  private openLasting(remote: Endpoint, port: number, handlers: UdpHandlers): UdpSocket {
    try {
      this.keeper ??= this.openOwn(remote, DEAF, port);
      return this.openOwn(remote, handlers, port);
    } catch (error) {
      const code = errorCode(error) ?? '';
      if (!PORT_FAILURES.has(code)) throw error;
      const message = `Could not open acquisitionport ${port} (${code}), so ${remote.address} is asked from a random port`;
      if (!this.hasWarned) this.context.log.warn(message);
      this.hasWarned = true;
      return this.openOwn(remote, handlers);
    }
  }

  private openForPtp(remote: Endpoint, { domain }: { domain: number }, handlers: UdpHandlers): UdpSocket {
    const socket = this.openOwn(remote, {
      ...handlers,
      onPacket: (data, received) => {
        const content = unwrapPtp(data, domain);
        if (content) handlers.onPacket(content.packet, { ...received, ptpCorrection: content.correction });
      },
    });
    return {
      localAddress: socket.localAddress,
      send: (data) => socket.send(wrapInPtp(data, domain, this.ptpForm ?? 'experimental')),
      close: () => socket.close(),
    };
  }
}
