import type { UdpHandlers, UdpSocket } from '../platform/network.js';
import type { PortAccess, SharedRoute } from '../platform/serving-ports.js';
import type { PacketTimestamp } from '../shared/protocol/exchange.js';

/** What looks like a socket of its own to one remote, on a port of the server. */
export function connectThrough(ports: PortAccess, route: SharedRoute, handlers: UdpHandlers): UdpSocket {
  const { remote, localPort, modes } = route;
  const localAddress = ports.sourceAddress(remote, localPort);
  const endDiversion = ports.divert({ remote, localPort, modes }, ({ data, received }) =>
    handlers.onPacket(data, received),
  );
  let isOpen = true;
  let packetsSent = 0;
  return {
    localAddress,
    send(data) {
      if (!isOpen) throw Object.assign(new Error('the socket is closed'), { code: 'EBADF' });
      const number = ++packetsSent;
      const onTransmitted = (timestamp: PacketTimestamp): void => {
        if (isOpen && number === packetsSent) handlers.onTransmitted(timestamp);
      };
      return ports.send({ data, to: remote, localPort, ptpForm: route.ptpForm?.(), onTransmitted });
    },
    close() {
      isOpen = false;
      endDiversion();
    },
  };
}
