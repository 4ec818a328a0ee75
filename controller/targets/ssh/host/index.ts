export type { HostFacts, HostSettings, TimeDaemon } from './facts.js';
export { planInstall, type InstallOptions, type InstallPlan } from './install-plan.js';
export { HostLockedError } from './lock.js';
export { probeHost } from './probe.js';
export { HostSession, openSession } from './session.js';
export { DaemonLink } from './daemon-link.js';
