import type { Resolver } from '../platform/platform.js';
import { ADDRESS_BITS, type SubnetRule } from '../shared/config/model/access-table.js';
import type { AccessRule } from '../shared/config/model/model.js';
import { ANY_ADDRESS, type Family, familyOf } from '../shared/endpoint.js';
import { describeError } from '../shared/log.js';

/**
 * The rules in their order, with each target turned into subnets. A name stands for its first address in
 * one of `families`. Rejects if a name has no address, since leaving out a `deny` would let clients in.
 */
export async function resolveRules(
  rules: AccessRule[],
  resolver: Resolver,
  families: Family[],
): Promise<SubnetRule[]> {
  const resolved = await Promise.all(
    rules.map(async (rule) => {
      const subnets = await subnetsOf(rule, resolver, families);
      return subnets.map((subnet) => ({ action: rule.action, all: rule.all, subnet }));
    }),
  );
  return resolved.flat();
}

async function subnetsOf(
  { action, target, origin }: AccessRule,
  resolver: Resolver,
  families: Family[],
): Promise<SubnetRule['subnet'][]> {
  if (target.kind === 'subnet') return [target];
  if (target.kind === 'any') {
    return families.map((family) => ({ family, address: ANY_ADDRESS[family], prefixLength: 0 }));
  }
  try {
    const address = (await resolver.lookup(target.name)).find((found) => families.includes(familyOf(found)));
    if (address === undefined) return [];
    const family = familyOf(address);
    return [{ family, address, prefixLength: ADDRESS_BITS[family] }];
  } catch (error) {
    const place = `${origin.file}:${origin.line}`;
    throw new Error(`${place}: could not resolve ${target.name} for ${action}: ${describeError(error)}`, {
      cause: error,
    });
  }
}
