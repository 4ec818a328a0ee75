import type { Config } from '../../shared/config/model/model.js';
import type { LineConfig, LineFacts } from './source.js';

export type AuthSelectRule = (facts: LineFacts, options: LineConfig) => LineConfig;

/** What `authselectmode` makes of a source's selection options, given the lines that have a vote. */
export function authSelectRule(mode: Config['authSelectMode'], voters: LineFacts[]): AuthSelectRule {
  const isPlain = ({ port, authentication }: LineFacts): boolean => port !== undefined && !authentication;
  const hasAuthenticated = voters.some(({ authentication }) => authentication);
  const isMixed = mode === 'mix' && hasAuthenticated && voters.some(isPlain);
  const shunsPlain = mode === 'require' || (mode === 'prefer' && hasAuthenticated);
  return (facts, options) => {
    if (options.noSelect) return options;
    if (facts.isTimeless) return { ...options, noSelect: true };
    if (isPlain(facts)) return shunsPlain ? { ...options, noSelect: true } : options;
    return isMixed ? { ...options, require: true, trust: true } : options;
  };
}
