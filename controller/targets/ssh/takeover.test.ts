import { expect, it, vi } from 'vitest';
import { loadConfig } from '../../../agent/shared/config/load.js';
import { compile } from '../../policy/compile/compile.js';
import { loadInventory, nodeOfHost } from '../../policy/inventory/load-inventory.js';
import { loadPolicy } from '../../policy/load/load-policy.js';
import { Fleet } from './fleet.js';
import { rehearsalOf } from './rehearsal.js';
import { Takeovers } from './takeover.js';

it('rehearses a split NTS fleet with all its sources, and opens no port', async () => {
  const { resources } = await loadPolicy(['playbooks/local/policy']);
  const { hosts } = await loadInventory('playbooks/local/inventory.yaml');
  const { nodes } = compile(resources, hosts.map(nodeOfHost));
  expect(nodes.size).toBe(hosts.length);
  for (const { revision } of nodes.values()) {
    const { config } = rehearsalOf(revision);
    expect(loadConfig(config, 'config').diagnostics.filter(({ severity }) => severity === 'error')).toEqual(
      [],
    );
    expect(config).not.toMatch(/^(allow|ntsservercert)/m);
    expect(config.match(/^server .*/gm)).toEqual(revision.config.match(/^server .*/gm));
  }
});

it('rehearses peers without the NTP port, and leaves the rest to a trial', () => {
  const config =
    'peer 192.0.2.1\nport 1123\ninitstepslew 1 192.0.2.2\n#timefleet discover broadcast unsigned\n';
  expect(loadConfig(rehearsalOf({ id: 'r', config }).config, 'config').config).toMatchObject({
    port: 0,
    sources: [{ kind: 'peer' }],
    discovery: [],
    initStepSlew: undefined,
  });
});

it.each([
  [0.01, 'initstepslew 1 192.0.2.2\n', ['rehearsal-r', 'take over', 'r on trial'], undefined],
  [0.01, '#timefleet discover broadcast unsigned\n', ['rehearsal-r', 'take over', 'r on trial'], undefined],
  [0.01, '', ['rehearsal-r', 'take over', 'r'], undefined],
  [-3, '', ['rehearsal-r'], 'ShiftTooLarge'],
])('with sources %d s from the clock and %j, does %j', async (offset, more: string, expected, reason) => {
  const steps = [];
  const status = { revision: 'rehearsal-r', rejected: null, tracking: { synchronised: true, offset } };
  const access = { openTransport: vi.fn(), concurrency: 1 };
  const fleet = new Fleet({ hosts: [{ name: 'a' }], access, signal: new AbortController().signal });
  const [host] = fleet.hosts;
  vi.spyOn(host, 'locked', 'get').mockImplementation(
    vi.fn().mockReturnValue({
      deliver: ({ revision, trial }) => steps.push(trial.force ? revision.id : `${revision.id} on trial`),
      install: () => steps.push('take over'),
    }),
  );
  vi.spyOn(host, 'readStatus').mockResolvedValue(status);
  host.status = status;
  const takeovers = new Takeovers(fleet, [{ host, plan: { takeOver: [{ name: 'chronyd' }] } }]);
  const revision = { id: 'r', config: `server 192.0.2.1\n${more}` };
  takeovers.intercept(host, { revision, attempt: '1', trial: { maxShift: 0.1, timeout: 30 } });
  await vi.waitFor(() => expect(takeovers.observe(host).pending).toBeFalsy(), 20_000);
  expect([steps, takeovers.observe(host).rejected?.reason]).toEqual([expected, reason]);
});
