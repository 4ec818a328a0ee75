import { createHash } from 'node:crypto';
import { ringTerms } from '../../policy/compile/topology/ring-terms.js';
import { strangers } from './input.js';
import { stepRing } from './step.js';

const sha256 = (text) => createHash('sha256').update(text).digest();

/** The key lines of a delivery, oldest first. */
export const keysOf = ({ ntskeys }) => ntskeys.trimEnd().split('\n').slice(2);

/** A controller, its store and its members, which behave as `RingDelivery` and `RingStatus` lay down. */
export class RingWorld {
  now = 1_000_000;
  started = this.now;
  /** As JSON, so that nothing survives a step but what was stored. */
  stored = undefined;
  members = new Map();
  canRead = true;
  report = undefined;
  #draws = 0;

  constructor(names, spec = {}) {
    this.spec = { interval: '100s', deadline: '30s', ...spec };
    for (const name of names) this.add(name);
  }

  add(name) {
    this.members.set(name, { name, ring: undefined, paused: false, awaited: false, started: false });
  }

  get generation() {
    return this.stored && JSON.parse(this.stored).generation;
  }

  get serving() {
    return [...this.members.values()].filter(
      ({ started, paused, awaited }) => started && !paused && !awaited,
    );
  }

  pause(name) {
    this.members.get(name).paused = true;
  }

  resume(name) {
    const member = this.members.get(name);
    if (member.paused && member.ring?.staleAt && this.now >= Date.parse(member.ring.staleAt))
      member.awaited = true;
    member.paused = false;
  }

  restart() {
    this.started = this.now;
  }

  /** One round. `reaches` says which deliveries arrive, and `saves: false` is a crash before the save. */
  step({ reaches = (_name) => true, saves = true } = {}) {
    const state = this.stored && JSON.parse(this.stored);
    const members = [...this.members.values()].map(({ name, ring, paused, awaited }) => ({
      name,
      answers: !paused,
      held:
        ring && !paused
          ? { ...ring, awaited, fingerprint: sha256(ring.ntskeys).toString('hex', 0, 8) }
          : undefined,
    }));
    for (const member of this.canRead ? strangers(state, members) : [])
      member.kept = this.members.get(member.name).ring;
    const random = (length) =>
      Buffer.concat([sha256(`${this.#draws++}`), sha256(`${this.#draws++}`)]).subarray(0, length);
    const watched = (this.now - this.started) / 1000;
    const result = stepRing({
      name: 'core',
      terms: ringTerms(this.spec),
      state,
      members,
      now: this.now,
      watched,
      random,
    });
    if (!saves) return result;
    this.stored = JSON.stringify(result.state);
    this.report = result.report;
    for (const name of result.ready) this.members.get(name).started = true;
    for (const name of [...result.recipients].filter(reaches)) {
      const member = this.members.get(name);
      if (result.delivery.generation >= (member.ring?.generation ?? 0))
        Object.assign(member, { ring: result.delivery, awaited: false });
    }
    return result;
  }

  /** A round each second. */
  run(seconds, options) {
    for (let second = 0; second < seconds; second++) {
      this.step(options);
      this.now += 1000;
    }
    return this;
  }

  keys(name) {
    return keysOf(this.members.get(name).ring);
  }
}
