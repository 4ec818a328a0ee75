/** As many as a node can have sources. */
export const MOST_PROBES = 256;

/** Asks a client whether it still reaches one of its servers, as it would after a restart. */
export interface Probe {
  /** A node makes each probe once. */
  id: string;
  /** The server's address or name. */
  server: string;
  /** The NTP port at which the client has reached it so far. */
  port: number;
}

export interface ProbeStatus {
  id: string;
  state: 'pending' | 'reached' | 'failed';
  /** Why it failed, as a clause. */
  detail: string | null;
}

/** True if the node has yet to be given one of `probes`. */
export function lacksProbes(probes: readonly Probe[], known: readonly ProbeStatus[] = []): boolean {
  return probes.some(({ id }) => !known.some((each) => each.id === id));
}
