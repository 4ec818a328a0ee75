import { cpSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { FleetReport } from '../../controller/engine/fleet-report.js';
import { askFleet } from '../../controller/targets/local/fleet-socket.js';
import { uniqueAddress } from './addresses.js';
import { type Background, startBackground } from './background.js';
import { CHECKOUT, TIMEFLEET } from './checkout.js';
import { measureNtp } from './ntp-probe.js';
import { type Command, run, withoutClockRights } from './run.js';
import { tempFolder } from './temp-folder.js';

export const PLAYBOOK_PORT = 12_300;
const PLAYBOOK_SUBNET = '127.0.10.';
const PATIENCE = { timeoutMs: 60_000 };

/** A private copy of `playbooks/local`, moved to a subnet of its own. */
export class Playbook {
  readonly folder = tempFolder();
  readonly stateDirectory = join(this.folder, 'state');
  readonly subnet = uniqueAddress().replace(/\d+$/, '');
  readonly files = ['-f', join(this.folder, 'policy'), '-i', join(this.folder, 'inventory.yaml')];

  constructor() {
    cpSync(join(CHECKOUT, 'playbooks/local'), this.folder, { recursive: true });
    this.write('inventory.yaml', this.read('inventory.yaml').replaceAll(PLAYBOOK_SUBNET, this.subnet));
  }

  read(file: string) {
    return readFileSync(join(this.folder, file), 'utf8');
  }

  /** By rename, as editors save. */
  write(file: string, text: string) {
    writeFileSync(join(this.folder, '.saving'), text);
    renameSync(join(this.folder, '.saving'), join(this.folder, file));
  }

  /** Replaces text outside comments, and returns the way to undo that. */
  edit(file: string, from: string, to: string) {
    const before = this.read(file);
    const lines = before.split('\n').map((line) => (line.startsWith('#') ? line : line.replace(from, to)));
    if (lines.join('\n') === before) throw new Error(`${file} does not hold ${from}`);
    this.write(file, lines.join('\n'));
    return () => this.write(file, before);
  }

  command(...flags: string[]): Command {
    return [process.execPath, TIMEFLEET, 'up', ...this.files, '--state-dir', this.stateDirectory, ...flags];
  }

  once(...flags: string[]) {
    return run(withoutClockRights(this.command('--once', ...flags)), PATIENCE);
  }

  /** Runs `timefleet up` until the test ends, and returns once the fleet has converged. */
  async up() {
    const fleet = new RunningFleet(this, startBackground('timefleet up', this.command()));
    await fleet.until('convergence', ({ phase }) => phase === 'converged');
    return fleet;
  }
}

export class RunningFleet {
  constructor(
    readonly playbook: Playbook,
    readonly process: Background,
  ) {}

  until(what: string, holds: (report: FleetReport) => unknown) {
    const probe = async () => {
      const report = await askFleet(this.playbook.stateDirectory);
      return report && holds(report) ? report : undefined;
    };
    return this.process.waitFor(what, probe, PATIENCE);
  }

  report() {
    return this.until('a report', () => true);
  }

  /** The command line of each daemon, by pid. */
  daemons() {
    const tasks = `/proc/${this.process.pid}/task`;
    const children = readdirSync(tasks).map((task) => readFileSync(join(tasks, task, 'children'), 'utf8'));
    const pids = (children.join(' ').match(/\d+/g) ?? []).map(Number);
    return new Map(pids.map((pid) => [pid, readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0')]));
  }

  /** For each node, asked over NTP, the least by which its time can differ from this machine's. */
  async servedErrors() {
    const errors: number[] = [];
    for (const { address } of (await this.report()).nodes) {
      const { offset, delay, leap } = await measureNtp({ address, port: PLAYBOOK_PORT }, 3);
      errors.push(leap === 3 ? Infinity : Math.max(0, Math.abs(offset) - delay / 2));
    }
    return errors;
  }
}

export function revisionsOf({ nodes }: FleetReport) {
  return Object.fromEntries(nodes.map(({ name, status }) => [name, status?.revision]));
}
