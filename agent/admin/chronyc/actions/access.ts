import { isDeepStrictEqual } from 'node:util';
import { parseAccessTarget } from '../../../shared/config/model/address.js';
import type { AccessRule, AccessTarget } from '../../../shared/config/model/model.js';
import { CommandRefusal, type ReplyStatus } from '../wire/codes.js';
import type { RequestReader } from '../wire/datagram.js';
import { COMMAND_ORIGIN } from './as-written.js';
import type { Handler, Handlers } from './handler.js';

export const ACCESS_ACTIONS = {
  allow: adding('ntp', 'allow', false),
  allowAll: adding('ntp', 'allow', true),
  deny: adding('ntp', 'deny', false),
  denyAll: adding('ntp', 'deny', true),
  cmdallow: adding('commands', 'allow', false),
  cmdallowAll: adding('commands', 'allow', true),
  cmddeny: adding('commands', 'deny', false),
  cmddenyAll: adding('commands', 'deny', true),
  accheck: (request, { admin }) => check(request, admin.parts.service),
  cmdaccheck: (request, { admin }) => check(request, admin.gate),
} satisfies Handlers;

function adding(table: 'ntp' | 'commands', action: AccessRule['action'], all: boolean): Handler {
  return (request, { admin }) => {
    const rule = { action, all, target: readTarget(request), origin: COMMAND_ORIGIN };
    return admin.parts.amend((config) =>
      table === 'ntp'
        ? { ...config, access: withRule(config.access, rule) }
        : { ...config, commands: { ...config.commands, access: withRule(config.commands.access, rule) } },
    );
  };
}

/** An earlier copy of the rule has no effect any more, and a script that repeats itself must not grow the list. */
function withRule(rules: AccessRule[], rule: AccessRule): AccessRule[] {
  return [...rules.filter((earlier) => !isDeepStrictEqual(earlier, rule)), rule];
}

function readTarget(request: RequestReader): AccessTarget {
  const [address, bits] = [request.handle(20), request.i32(40)];
  if (address === null && bits === 0) return { kind: 'any' };
  const target = typeof address === 'string' ? parseAccessTarget(`${address}/${bits}`) : undefined;
  if (!target) throw new CommandRefusal('badSubnet');
  return target;
}

function check(request: RequestReader, table: { allows(address: string): boolean }): ReplyStatus {
  const address = request.handle(20);
  return typeof address === 'string' && table.allows(address) ? 'allowed' : 'denied';
}
