import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { Registry } from 'prom-client';
import { writeAtomically } from '../../../agent/shared/atomic-write.js';
import type { FleetNode } from '../../policy/model/plan.js';
import { type Endpoints, serveEndpoints } from '../service/endpoints.js';
import { type FleetFigures, FleetGauges } from '../service/fleet-gauges.js';
import type { MetricsAddress } from './local-nodes.js';

/** The controller's endpoint in a local fleet, and the file that tells Prometheus of it and of the nodes. */
export class LocalMetrics {
  readonly targetsPath: string;
  private readonly gauges = new FleetGauges(new Registry());
  private endpoints: Endpoints | undefined;

  constructor(
    private readonly address: MetricsAddress,
    stateDirectory: string,
  ) {
    this.targetsPath = join(stateDirectory, 'prometheus-targets.json');
  }

  async open(nodes: FleetNode[]): Promise<void> {
    const whyUnready = (): string | undefined => (this.gauges.fleet ? undefined : 'the nodes are starting');
    this.endpoints = await serveEndpoints({ ...this.address, registry: this.gauges.registry, whyUnready });
    this.listTargets(nodes);
  }

  show(step: FleetFigures): void {
    this.gauges.fleet = step;
  }

  /** For `file_sd_configs`, with the labels that the chart's rules and dashboard expect. */
  listTargets(nodes: FleetNode[]): void {
    const { host, port } = this.address;
    const target = (job: string, instance: string, address: string): object => ({
      targets: [`${address}:${port}`],
      labels: { job, instance },
    });
    const targets = [
      target('timefleet-controller', 'controller', host),
      ...nodes.map(({ name, address }) => target('timefleet-agent', name, address)),
    ];
    writeAtomically(this.targetsPath, `${JSON.stringify(targets, null, 2)}\n`);
  }

  /** A fleet that was stopped is not down, so its targets go too. */
  async close(): Promise<void> {
    await this.endpoints?.close();
    rmSync(this.targetsPath, { force: true });
  }
}
