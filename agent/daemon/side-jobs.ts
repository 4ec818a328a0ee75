import type { SideJob, SideJobContext } from '../clock/discipline/side-job.js';
import { RtcKeeper } from '../clock/rtc/rtc-keeper.js';
import { HardwareTimestamper } from '../clock/timestamping/hardware-timestamping.js';
import type { Config } from '../shared/config/model/model.js';
import { AdminCommands, type AdminParts } from './admin-commands.js';
import type { CommandListener, DaemonOptions } from './daemon-api.js';
import { Timekeeper } from './timekeeper/timekeeper.js';

/** All that runs beside the timekeeper and the server. */
export class SideJobs {
  readonly hardware: HardwareTimestamper;
  readonly admin: AdminCommands;
  private readonly rtc: RtcKeeper;
  private readonly commands: CommandListener | undefined;
  private monitoring: SideJob | undefined;
  private isStopped = false;

  constructor(
    private readonly context: SideJobContext<Timekeeper>,
    parts: Pick<AdminParts, 'service' | 'amend'>,
    private readonly options: Pick<DaemonOptions, 'createCommands' | 'loadMonitoring'>,
  ) {
    this.hardware = new HardwareTimestamper(context);
    this.rtc = new RtcKeeper(context);
    this.admin = new AdminCommands({
      ...parts,
      platform: context.platform,
      timekeeper: context.timekeeper,
      rtc: this.rtc,
    });
    this.commands = options.createCommands?.(this.admin);
  }

  async configure(config: Config): Promise<void> {
    this.hardware.configure(config);
    this.rtc.configure(config);
    await this.monitor(config);
    if (!this.isStopped) await this.commands?.configure(config);
  }

  problems(): string[] {
    return [
      ...this.hardware.problems(),
      ...this.rtc.problems(),
      ...(this.commands?.problems() ?? []),
      ...(this.monitoring?.problems() ?? []),
    ];
  }

  stop(): void {
    this.isStopped = true;
    this.monitoring?.stop();
    this.commands?.close();
    this.rtc.stop();
    this.hardware.stop();
  }

  /** What only an ntp.conf needs is not even loaded for any other config. */
  private async monitor(config: Config): Promise<void> {
    if (config.ntpd && !this.monitoring) {
      const Monitoring = await this.options.loadMonitoring();
      if (!this.isStopped) this.monitoring ??= new Monitoring(this.context, this.admin.parts.service);
    }
    if (!this.isStopped) this.monitoring?.configure(config);
  }
}
