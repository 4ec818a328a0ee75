import { concludeDoctor } from '../../views/doctor/doctor-text.js';
import { diagnoseHost } from '../../views/doctor/host-rules.js';
import { kernelStatusNotes } from '../../views/doctor/kernel-status.js';
import { lookAtHost } from '../../views/doctor/look-at-host.js';
import { usualSockets } from './find-socket.js';

export interface HostDoctorOptions {
  socket?: string | undefined;
  config?: string | undefined;
  json?: boolean | undefined;
}

/** `timefleet doctor` for the host that it runs on. A bundle's `timefleet` has it too. */
export async function doctorHost({ socket, config, json }: HostDoctorOptions): Promise<void> {
  const sockets = socket === undefined ? usualSockets(config === undefined ? undefined : [config]) : [socket];
  const evidence = await lookAtHost({ sockets, config });
  const notes = evidence.status ? kernelStatusNotes(evidence.status, evidence.config) : [];
  concludeDoctor(diagnoseHost(evidence, Date.now()), 'this host', json, notes);
}
