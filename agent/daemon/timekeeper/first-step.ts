import type { Config } from '../../shared/config/model/model.js';
import type { Seconds } from '../../shared/time.js';
import { burstUnmeasured, isInitialProbeDone } from '../../sources/initial-probe.js';
import type { Timekeeper } from './timekeeper.js';

/** What runs in place of a config with `initstepslew` until those servers have had their say. */
export function firstStepConfig(config: Config): Config | undefined {
  if (!config.initStepSlew?.sources.length) return undefined;
  const { threshold, sources } = config.initStepSlew;
  const selection = { authSelectMode: 'ignore', minSources: 1, local: undefined } as const;
  return {
    ...config,
    ...selection,
    refclocks: [],
    discovery: [],
    sources,
    makeStep: { threshold, limit: 1 },
  };
}

/** Programs are running by now, so the steps that are meant for boot are left out. */
export function forRestart(config: Config): Config {
  const makeStep = config.makeStep && config.makeStep.limit < 0 ? config.makeStep : undefined;
  return { ...config, initStepSlew: undefined, makeStep };
}

/** Keeps the servers busy, and tells when the clock is corrected or waiting would be in vain. */
export function isFirstStepOver(timekeeper: Timekeeper): boolean {
  return timekeeper.discipline.updates > 0 || isWaitingInVain(timekeeper);
}

/** For a node with no source selected. Keeps the unmeasured ones in a burst. */
export function isWaitingInVain({ sources, isSelectionDue }: Timekeeper): boolean {
  for (const { group } of sources.lines) burstUnmeasured(group);
  return !isSelectionDue && sources.lines.every(({ group }) => isInitialProbeDone(group));
}

/**
 * For `-q` and `-Q`. Once sources agree, steps the clock if the daemon steers, and says how far it was
 * behind. Until then it keeps them busy, and `behind` is undefined when waiting longer would be in vain.
 */
export function concludeMeasurement(
  timekeeper: Timekeeper,
  awaitsNames: boolean,
): { behind: Seconds | undefined } | 'undecided' {
  const { discipline, selection } = timekeeper;
  const isNameDue =
    awaitsNames &&
    timekeeper.sources.lines.some(
      ({ group }) => group.isNamed && group.members.length === 0 && !group.isDuplicate,
    );
  if (selection.chosen.length === 0)
    return isWaitingInVain(timekeeper) && !isNameDue ? { behind: undefined } : 'undecided';
  const estimate = timekeeper.estimate();
  const behind = discipline.shiftTo(estimate) + discipline.steering.correction();
  discipline.stepTo(estimate);
  return { behind };
}
