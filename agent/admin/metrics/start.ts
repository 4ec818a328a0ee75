import type { DaemonApi } from '../../daemon/daemon-api.js';
import type { Log } from '../../shared/log.js';
import type { Seconds } from '../../shared/time.js';
import { AGENT_METRICS } from './catalogue.js';
import { type ListenAddress, MetricsEndpoint } from './endpoint.js';
import { expose } from './exposition.js';
import type { MetricsInput } from './reading.js';

/** So that a key's age does not depend on when it was first scraped. */
const KEY_CHECK_MS = 10_000;

/** Opens the port at once, and serves metrics from when `started` gives the daemon. Returns the way to stop. */
export async function startMetrics(
  address: ListenAddress,
  started: Promise<DaemonApi>,
  log: Log,
): Promise<() => void> {
  let daemon: DaemonApi | undefined;
  const age = new KeyAge();
  const keyAge = (): Seconds | undefined =>
    age.note(daemon?.admin?.parts.service.ntsStatus()?.currentKeyId, process.uptime());
  void started.then((running) => {
    daemon = running;
    return keyAge();
  });
  const timer = setInterval(keyAge, KEY_CHECK_MS);

  const render = (): string | undefined =>
    daemon && expose(AGENT_METRICS, { ...daemon.status(), keyAge: keyAge(), process: readProcess() });
  const endpoint = new MetricsEndpoint({ address, render, log });
  await endpoint.open();
  return () => {
    clearInterval(timer);
    endpoint.close();
  };
}

function readProcess(): MetricsInput['process'] {
  const { user, system } = process.cpuUsage();
  return { uptime: process.uptime(), cpu: (user + system) / 1e6, residentBytes: process.memoryUsage.rss() };
}

/** Times the cookie key from when it was first seen, since a key file does not say when each key came into use. */
export class KeyAge {
  private keyId: string | undefined;
  private since: Seconds = 0;

  /** Takes the present key and the monotonic time, and returns the key's age. */
  note(keyId: string | null | undefined, now: Seconds): Seconds | undefined {
    if (!keyId) return undefined;
    if (keyId !== this.keyId) [this.keyId, this.since] = [keyId, now];
    return now - this.since;
  }
}
