import type { LabelSelector } from '../../../crds/common.js';

/** One condition of a selector. Undefined stands for a label that is absent. */
interface Condition {
  key: string;
  values: Set<string | undefined>;
  /** True: the label is none of `values`. False: it is one of them. */
  negated: boolean;
}

export class Selector {
  readonly #conditions: Condition[];

  constructor({ matchLabels = {}, matchExpressions = [] }: LabelSelector) {
    this.#conditions = [
      ...Object.entries(matchLabels).map(([key, value]) => ({
        key,
        values: new Set([value]),
        negated: false,
      })),
      ...matchExpressions.map(({ key, operator, values }) => ({
        key,
        values: new Set(operator === 'In' || operator === 'NotIn' ? values : [undefined]),
        negated: operator === 'NotIn' || operator === 'Exists',
      })),
    ];
  }

  /** The labels that it looks at. */
  get keys(): string[] {
    return this.#conditions.map(({ key }) => key);
  }

  matches(labels: Record<string, string>): boolean {
    return this.#conditions.every(({ key, values, negated }) => values.has(labelOf(labels, key)) !== negated);
  }

  /** True only if `other` selects every node that this does. */
  implies(other: Selector): boolean {
    return other.#conditions.every((wanted) => this.#conditions.some((given) => entails(given, wanted)));
  }
}

export function labelOf(labels: Record<string, string>, key: string): string | undefined {
  return Object.hasOwn(labels, key) ? labels[key] : undefined;
}

function entails(given: Condition, wanted: Condition): boolean {
  if (given.key !== wanted.key) return false;
  if (!given.negated) return [...given.values].every((value) => wanted.values.has(value) !== wanted.negated);
  return wanted.negated && [...wanted.values].every((value) => given.values.has(value));
}
