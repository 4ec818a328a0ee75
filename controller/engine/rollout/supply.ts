import type { Config, SourceConfig } from '../../../agent/shared/config/model/model.js';
import { canonicalHost } from '../../policy/model/fields.js';
import type { HaltCause } from '../model/node-record.js';
import { configOf } from '../model/revision-config.js';
import type { Member, RolloutFleet } from './fleet.js';

/** Where a config gets the time, from worst to best. Orphans and peers only pass on what one of them has. */
const SUPPLIES = ['nothing', 'own clock', 'source'] as const;
type Supply = (typeof SUPPLIES)[number];

const CURE = 'Check the selectors, or select the node with a TimeSource that has "release: true"';

/** A change that would leave the node with no source, as a mistyped selector or a deleted resource does. */
export function lossOfSources(fleet: RolloutFleet, member: Member): HaltCause | undefined {
  const { plan, policy } = member;
  if (!plan || policy.release) return undefined;
  const planned = configOf(plan.revision);
  const next = supplyOf(fleet, planned);
  if (next === 'source') return undefined;
  const good = fleet.goodRevision(member);
  const present = good ? supplyOf(fleet, configOf(good)) : reportedSupply(member, planned);
  if (SUPPLIES.indexOf(present) <= SUPPLIES.indexOf(next)) return undefined;
  const left = next === 'nothing' ? 'no source of time' : "no source but its own clock and its peers'";
  return { reason: 'NoSources', message: `the policy would leave it with ${left}. ${CURE}` };
}

function supplyOf(fleet: RolloutFleet, config: Config): Supply {
  const lines = [...config.sources, ...config.discovery.map(({ source }) => source)].filter(
    ({ noSelect, offline }) => !noSelect && !offline,
  );
  const hasRefclock = config.refclocks.some(({ noSelect, local }) => !noSelect && !local);
  if (hasRefclock || lines.some((line) => !isPeer(fleet, line, config))) return 'source';
  return config.local || lines.length > 0 ? 'own clock' : 'nothing';
}

function isPeer(fleet: RolloutFleet, { kind, host }: SourceConfig, { local }: Config): boolean {
  if (kind !== 'peer' && !local?.orphan) return false;
  const other = fleet.byHost.get(canonicalHost(host));
  if (!other) return false;
  const revisions = [other.plan?.revision, fleet.goodRevision(other)];
  const theirs = revisions.map((revision) => revision && configOf(revision).local);
  return kind === 'peer' || theirs.some((each) => each?.orphan && each.stratum === local?.stratum);
}

/** For a node whose revision the controller does not have. A report does not tell a peer from a server. */
function reportedSupply({ status }: Member, planned: Config): Supply {
  if (!status?.sources.length) return status?.tracking.synchronised ? 'own clock' : 'nothing';
  return planned.sources.length > 0 ? 'own clock' : 'source';
}
