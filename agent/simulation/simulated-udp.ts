import type { ClientBinding, UdpHandlers, UdpSocket } from '../platform/network.js';
import type { Endpoint } from '../shared/endpoint.js';
import type { Seconds } from '../shared/time.js';
import type { SeededRandom } from './seeded-random.js';
import type { SimulatedHost } from './simulated-host.js';
import type { SimulatedNetwork } from './simulated-network.js';

const EPHEMERAL_PORTS = { first: 32768, count: 28232 };

/** The client sockets of one simulated machine. */
export class SimulatedUdp {
  /** While false, no socket can be opened. */
  hasRoute = true;
  /** Makes the NIC stamp packets. Its stamp of a request is handed over this long after sending. */
  hardwareStampLag: Seconds | undefined;
  private randomLastingPort: number | undefined;

  constructor(
    private readonly host: SimulatedHost,
    private readonly network: SimulatedNetwork,
    private readonly random: SeededRandom,
  ) {}

  connect(remote: Endpoint, handlers: UdpHandlers, binding?: ClientBinding): UdpSocket {
    const { host, hardwareStampLag } = this;
    if (!this.hasRoute) throw Object.assign(new Error('Network is unreachable'), { code: 'ENETUNREACH' });
    const local = { address: binding?.address ?? host.address, port: this.choosePort(binding?.port) };
    const origin = hardwareStampLag === undefined ? 'kernel' : 'hardware';
    let isOpen = true;
    return {
      localAddress: local.address,
      send: (data) => {
        const time = host.clock.now();
        host.requestsSent++;
        this.network.send(data, local, remote, (reply) => {
          if (isOpen) handlers.onPacket(reply, { time: host.clock.now(), origin });
        });
        if (hardwareStampLag !== undefined)
          host.clock.after(hardwareStampLag, () => isOpen && handlers.onTransmitted({ time, origin }));
        return time;
      },
      close: () => void (isOpen = false),
    };
  }

  private choosePort(wanted: number | undefined): number {
    const random = EPHEMERAL_PORTS.first + (this.random.next() % EPHEMERAL_PORTS.count);
    return wanted === 0 ? (this.randomLastingPort ??= random) : (wanted ?? random);
  }
}
