import type { Origin } from './model.js';

/** One word of a directive: a number where the table asks for one, and otherwise text. */
export type Value = number | string;

/** True for an option that takes no value, and a list for one that repeats. */
export type OptionValue = Value | true | Value[];

/**
 * One line of chrony.conf, with no defaults added. `server a iburst minpoll 4` is
 * `{ name: 'server', args: ['a'], options: { iburst: true, minpoll: 4 } }`.
 */
export interface Directive {
  name: string;
  args: Value[];
  /** In the order written. Options that are false or undefined are not rendered. */
  options: Record<string, OptionValue | false | undefined>;
}

export interface ParsedDirective extends Directive {
  origin: Origin;
}
