import type { RunTerms } from '../../engine/keys/input.js';
import { lockStored } from './apply.js';
import { changeFleet } from './change-fleet.js';
import { noteDifferences } from './findings.js';
import type { Fleet, FleetOptions } from './fleet.js';
import { intendRings, type Intent } from './intent.js';
import { type Note, RunRefused, type FleetResult } from './outcome.js';
import { lookAhead, membersOutsideLimit, type SshStep, SshTarget } from './ssh-target.js';

export interface RotateOptions extends FleetOptions {
  /** Empty for all. */
  rings: string[];
  /** `replace` makes four new keys at once, and waits for nobody. */
  action: 'rotate' | 'replace';
}

/** Takes rings one generation on, from what their members hold. It needs no policy and changes no revision. */
export function rotateKeys(options: RotateOptions): Promise<FleetResult> {
  const { action } = options;
  return changeFleet(options, async (fleet) => {
    const intent = await lockStored(fleet, intendRings);
    const wanted = chooseRings(fleet, intent, options.rings);
    const { rings: found } = await lookAhead(fleet, intent, { isHeld: true });
    for (const host of fleet.active.filter(({ status, facts }) => !status && facts?.rings.length)) {
      host.leaveAlone('timefleetd is not running');
    }
    const generationIn = (rings: SshStep['rings'], ring: string): number =>
      rings.find(({ name }) => name === ring)?.generation ?? 0;
    const ringTerms = (ring: string, step: SshStep | undefined): RunTerms => {
      const generation = generationIn(found, ring);
      const isDone = generationIn(step?.rings ?? [], ring) > generation;
      return wanted.includes(ring) && !isDone ? { demand: { action, generation } } : { isHeld: true };
    };
    const { rings } = await new SshTarget(fleet, intent, { retry: false, ringTerms }).run();
    noteDifferences(fleet);
    const leftOver = wanted
      .filter((ring) => generationIn(rings, ring) <= generationIn(found, ring))
      .map((ring): Note => {
        const { blocked, waiting = [] } = rings.find(({ name }) => name === ring) ?? {};
        const why = blocked ?? `it waits for ${waiting.join(', ') || 'its members'} until its deadline`;
        return { host: null, message: `the key ring ${ring} has not changed: ${why}` };
      });
    return { report: null, leftOver };
  });
}

function chooseRings(fleet: Fleet, intent: Intent, named: string[]): string[] {
  const refuse = (message: string): never => {
    throw new RunRefused(fleet.faults.length > 0 ? 'incomplete' : 'failed', [
      ...fleet.faults,
      { host: null, message },
    ]);
  };
  const known = [...intent.members.keys()];
  if (known.length === 0) refuse('no host that answers holds a key ring');

  const wanted = named.length > 0 ? named : known;
  for (const ring of wanted) {
    if (!known.includes(ring)) refuse(`there is no key ring "${ring}"; the hosts hold ${known.join(', ')}`);
    const outside = membersOutsideLimit(fleet, intent, ring);
    if (outside.length > 0) refuse(`--limit leaves out ${outside.join(', ')}, of the key ring ${ring}`);
  }
  return wanted;
}
