export interface ProcessAddon {
  tryLockFile(fd: number): boolean;
  notifyServiceManager(socketName: string, message: string): void;
  writeSyslog(priority: number, message: string): void;
  lookUpAccount(user: string): { uid: number; gid: number } | undefined;
  /** `kept` has a bit for each capability. */
  dropPrivileges(user: string, kept: number): void;
  /** Takes the levels of `-F`. */
  filterSystemCalls(level: number): void;
  /** Ends the process without waiting for any thread. */
  exitAtOnce(status: number): void;
  lockMemory(): void;
  trimHeap(): void;
  setRealTimePriority(priority: number): void;
}
