import { access } from 'node:fs';
import { loadAddon } from '../../../native/addon.js';
import type { LogLevel } from '../../shared/log.js';

const SYSLOG_PRIORITY: Record<LogLevel, number> = { error: 3, warn: 4, info: 6, debug: 7 };
const CAPABILITY_BITS = {
  CAP_DAC_OVERRIDE: 1,
  CAP_NET_BIND_SERVICE: 10,
  CAP_NET_ADMIN: 12,
  CAP_NET_RAW: 13,
  CAP_IPC_OWNER: 15,
  CAP_SYS_TIME: 25,
};

export type Capability = keyof typeof CAPABILITY_BITS;

/** Takes an exclusive lock that lasts until `fd` is closed or the process dies. False when another holds it. */
export function tryLockFile(fd: number): boolean {
  return loadAddon().tryLockFile(fd);
}

/** Logs as `timefleetd` to the daemon facility. */
export function writeSyslog(level: LogLevel, message: string): void {
  loadAddon().writeSyslog(SYSLOG_PRIORITY[level], message);
}

/** Sends one sd_notify message. Node has no Unix datagram sockets. */
export function notifyServiceManager(socketName: string, message: string): void {
  loadAddon().notifyServiceManager(socketName, message);
}

/**
 * Makes every thread run as `user`, with no supplementary groups. The main thread keeps those of `kept` that it
 * has, and the others keep nothing. Does nothing when `user` is root.
 */
export function dropPrivileges(user: string, kept: Capability[]): void {
  // Node starts its pool of threads at the first use, and later they would inherit what is kept.
  access('/', () => undefined);
  loadAddon().dropPrivileges(
    user,
    kept.reduce((mask, name) => mask | (1 << CAPABILITY_BITS[name]), 0),
  );
}

/** For every thread, and for good. 1 is an allow-list and 2 a deny-list; if negative, they raise SIGSYS. */
export function filterSystemCalls(level: number): void {
  loadAddon().filterSystemCalls(level);
}

/** Keeps each page in RAM from its first use on. */
export function lockMemory(): void {
  loadAddon().lockMemory();
}

/** Gives the kernel back the pages that malloc holds free. */
export function trimHeap(): void {
  loadAddon().trimHeap();
}

/** Puts the main thread, and no other, under SCHED_FIFO. */
export function setRealTimePriority(priority: number): void {
  loadAddon().setRealTimePriority(priority);
}

export function lookUpAccount(user: string): { uid: number; gid: number } | undefined {
  return loadAddon().lookUpAccount(user);
}
