import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Platform } from '../../platform/platform.js';
import type { Endpoint } from '../../shared/endpoint.js';
import type { Seconds } from '../../shared/time.js';
import type { NtpqAssociation } from './associations.js';
import { counterVariables, monitorVariables } from './counter-variables.js';
import { MruPages } from './mru-pages.js';
import type { NodeView } from './node-view.js';
import { orderedList } from './ordered-lists.js';
import { clockVariables, peerVariables } from './peer-variables.js';
import { kernelVariables, ownVariables, standardVariables, summaryVariables } from './system-variables.js';
import { encodeItems, itemsOf, parseVariables, pickVariables, quoted, type Variables } from './variables.js';
import { type ControlAnswer, ControlRefusal, type ControlRequest, encodeWords } from './wire.js';

export const OPCODES = {
  status: 1,
  variables: 2,
  clockVariables: 4,
  mruList: 10,
  orderedList: 11,
  nonce: 12,
};
/** Writing variables, traps, `:config` and `saveconfig`. */
const WRITES = new Set([3, 5, 6, 8, 9, 31]);
const CLOCK_NO_REPLY = 1;

/** Answers the requests that have been let in. */
export class Queries {
  private readonly nonces: Nonces;
  private readonly pages: MruPages;

  constructor(private readonly view: NodeView) {
    this.nonces = new Nonces(view.platform);
    this.pages = new MruPages(view);
  }

  /** Undefined: stay silent. Throws a `ControlRefusal`. */
  answer(request: ControlRequest, from: Endpoint, hasControlKey: boolean): ControlAnswer | undefined {
    const query = parseVariables(request.text);
    const names = [...query.keys()];
    const nonce = (): string => `nonce=${this.nonces.issue(from.address)}`;
    switch (request.opcode) {
      case OPCODES.status:
        return request.association === 0 ? this.readStatus() : this.readPeer(request.association, []);
      case OPCODES.variables:
        return request.association === 0 ? this.readSystem(names) : this.readPeer(request.association, names);
      case OPCODES.clockVariables:
        return this.readClock(request.association, names);
      case OPCODES.nonce:
        return { status: 0, data: encodeItems([nonce()]) };
      case OPCODES.mruList:
        if (!this.nonces.isValid(query.get('nonce') ?? '', from.address)) return undefined;
        return { status: 0, data: encodeItems([nonce(), ...this.pages.next(from, query)]) };
      case OPCODES.orderedList:
        if (!hasControlKey) throw new ControlRefusal('permission');
        return { status: 0, data: encodeItems(orderedList(this.view, names[0] ?? '')) };
      default:
        throw new ControlRefusal(WRITES.has(request.opcode) ? 'prohibited' : 'opcode');
    }
  }

  close(): void {
    this.pages.close();
  }

  private readStatus(): ControlAnswer {
    const { associations, events } = this.view;
    const pairs = associations.all.flatMap((each) => [each.id, associations.statusOf(each)]);
    return { status: events.systemStatus(), data: encodeWords(pairs) };
  }

  private readSystem(names: string[]): ControlAnswer {
    const { view } = this;
    const builtIn = [
      ...[standardVariables, summaryVariables, counterVariables, kernelVariables].map(
        (group) => () => group(view),
      ),
      () =>
        monitorVariables(
          view,
          names.some((name) => name.startsWith('mru_')) ? (view.service.recentClients() ?? []) : [],
        ),
    ];
    const own = (): Variables => ownVariables(view, 'all');
    const everything = (): Variables =>
      Object.assign({}, ...[own, ...builtIn].map((group) => group())) as Variables;
    const wanted =
      names.length > 0 ? names : Object.keys({ ...standardVariables(view), ...ownVariables(view, 'listed') });
    const catalogue = (): Variables => ({
      sys_var_list: names.includes('sys_var_list') ? nameList(everything()) : undefined,
    });
    const variables = pickVariables(wanted, [...builtIn, catalogue, own]);
    return { status: view.events.systemStatus(), data: encodeItems(itemsOf(variables)) };
  }

  private readPeer(id: number, names: string[]): ControlAnswer {
    const association = this.find(id);
    const data = select(peerVariables(this.view, association), names, 'peer_var_list');
    return { status: this.view.associations.statusOf(association), data };
  }

  /** With no id, the clock that is followed, or else the first. */
  private readClock(id: number, names: string[]): ControlAnswer {
    const { systemPeer, all } = this.view.associations;
    const association =
      id === 0 ? [systemPeer, ...all].find((each) => each && clockVariables(each)) : this.find(id);
    const variables = association && clockVariables(association);
    if (!association || !variables) throw new ControlRefusal('unknownAssociation');
    const { subject } = association;
    const isSilent = subject.kind === 'source' && subject.source.reach.missed > 0;
    return { status: isSilent ? CLOCK_NO_REPLY : 0, data: select(variables, names, 'clock_var_list') };
  }

  private find(id: number): NtpqAssociation {
    const association = this.view.associations.all.find((each) => each.id === id);
    if (!association) throw new ControlRefusal('unknownAssociation');
    return association;
  }
}

function select(variables: Variables, names: string[], listName: string): Uint8Array {
  const groups = [() => variables, () => ({ [listName]: nameList(variables) })];
  return encodeItems(itemsOf(names.length > 0 ? pickVariables(names, groups) : variables));
}

function nameList(variables: Variables): string {
  return quoted(
    Object.keys(variables)
      .filter((name) => variables[name] !== undefined)
      .join(','),
  );
}

const LIFETIME: Seconds = 16;

/** Proof that a sender can receive at its address, so that a forged request draws no long answer. Keeps no state. */
export class Nonces {
  private readonly secret: Uint8Array;

  constructor(private readonly platform: Platform) {
    this.secret = platform.random.bytes(32);
  }

  issue(address: string): string {
    return this.nonceAt(Math.floor(this.platform.timers.elapsed()), address);
  }

  isValid(nonce: string, address: string): boolean {
    if (!/^[\da-f]{24}$/.test(nonce)) return false;
    const issuedAt = parseInt(nonce.slice(0, 8), 16);
    const isOurs = timingSafeEqual(Buffer.from(nonce), Buffer.from(this.nonceAt(issuedAt, address)));
    return isOurs && this.platform.timers.elapsed() - issuedAt <= LIFETIME;
  }

  private nonceAt(second: number, address: string): string {
    const time = second.toString(16).padStart(8, '0');
    return (
      time +
      createHmac('sha256', this.secret)
        .update(time + address)
        .digest('hex')
        .slice(0, 16)
    );
  }
}
