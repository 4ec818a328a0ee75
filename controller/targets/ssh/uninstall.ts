import { changeFleet } from './change-fleet.js';
import type { Fleet, FleetOptions } from './fleet.js';
import type { FleetHost } from './fleet-host.js';
import type { FleetResult } from './outcome.js';

/** Removes the software and all state, and brings back the daemons that it had displaced. */
export function uninstallFleet(options: FleetOptions): Promise<FleetResult> {
  return changeFleet(options, async (fleet) => {
    await fleet.lock();
    await uninstallFrom(
      fleet,
      fleet.active.filter(({ facts }) => facts?.hasFiles),
    );
    return { report: null };
  });
}

export function uninstallFrom(fleet: Fleet, hosts: FleetHost[]): Promise<void> {
  return fleet.each(hosts, async (host) => {
    if (fleet.signal.aborted) return;
    const { restored } = await host.locked.uninstall();
    host.status = undefined;
    const back = restored.length > 0 ? ` and brought back ${restored.join(', ')}` : '';
    fleet.noteChange('uninstall', host.name, `removed timefleetd${back}`);
  });
}
