import { execFileSync } from 'node:child_process';
import { decodePacket, encodePacket } from '../shared/protocol/packet.js';

export const CERTIFICATE = 'ntsservercert /tls.pem\nntsserverkey /tls.pem\n';

let pem;

/** The simulation has no TLS, but a server still checks that its certificate and key belong together. */
export function installCertificate(host) {
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 36500 -subj /CN=time.example';
  pem ??= execFileSync('openssl', [...request.split(' '), '-keyout', '-'], { stdio: 'pipe' });
  host.files.write('/tls.pem', pem);
}

export function ringFile() {
  const keys = [0, 1, 2, 3].map((slot) => `0000010${slot} ${String(slot + 1).repeat(64)}\n`);
  return `NKS0\n15 0.0\n${keys.join('')}`;
}

/** Sits before a host: records the requests that reach it, and alters its replies. */
export function intercept(host, alter = (reply) => [reply]) {
  const requests = [];
  const answer = host.answer.bind(host);
  host.answer = (data, from, to) => {
    requests.push(decodePacket(data));
    return answer(data, from, to).flatMap((reply) => alter(decodePacket(reply)).map(encodePacket));
  };
  return requests;
}
