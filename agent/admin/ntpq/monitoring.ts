import type { SideJob, SideJobContext } from '../../clock/discipline/side-job.js';
import { Timekeeper, type TimekeeperObserver } from '../../daemon/timekeeper/timekeeper.js';
import type { NtpService } from '../../serve/service.js';
import type { Config } from '../../shared/config/model/model.js';
import type { NtpdConfig } from '../../shared/config/model/model-ntpd.js';
import { Associations } from './associations.js';
import { Counters } from './counters.js';
import { logEvent } from './event-log.js';
import { EventWatch, type NodeEvent } from './event-watch.js';
import { LoopFigures } from './figures.js';
import type { NodeView } from './node-view.js';
import { NtpqResponder } from './responder.js';
import { Statistics } from './statistics.js';
import { MODE_CONTROL } from './wire.js';

/** All that watches a node the way ntpd is watched: ntpq, the statistics files and the log of events. */
export class Monitoring implements SideJob {
  private readonly view: NodeView;
  private readonly responder: NtpqResponder;
  private readonly statistics: Statistics;
  private settings: NtpdConfig | undefined;
  private diversion: { port: number; end: () => void } | undefined;

  constructor(context: SideJobContext<Timekeeper>, service: NtpService) {
    const { timekeeper, platform } = context;
    const associations = new Associations(timekeeper);
    this.view = {
      ...context,
      service,
      associations,
      machine: platform.machine,
      events: new EventWatch(timekeeper, associations, (event) => this.noteEvent(event)),
      loop: new LoopFigures(timekeeper),
      counters: new Counters(timekeeper, service),
      // Nothing asks before the first ntp.conf, or after the last.
      settings: () => this.settings!,
      now: () => timekeeper.discipline.steering.now(),
      uptime: () => platform.timers.elapsed(),
    };
    this.responder = new NtpqResponder(this.view);
    this.statistics = new Statistics(this.view);
  }

  configure({ ntpd, port }: Config): void {
    if (!ntpd) return this.stop();
    this.settings = ntpd;
    this.statistics.configure(ntpd.statistics);
    this.view.timekeeper.observer = this.observer();
    this.view.events.review();
    this.listen(port);
  }

  problems(): string[] {
    return this.statistics.problems();
  }

  stop(): void {
    this.view.timekeeper.observer = undefined;
    this.listen(0);
    this.responder.close();
    this.statistics.stop();
  }

  private listen(port: number): void {
    if (port === this.diversion?.port) return;
    this.diversion?.end();
    this.diversion = undefined;
    if (port === 0) return;
    const rule = { localPort: port, modes: [MODE_CONTROL] };
    this.diversion = {
      port,
      end: this.view.service.divert(rule, (packet) => this.responder.receive(packet)),
    };
  }

  private observer(): TimekeeperObserver {
    const { events, associations, loop } = this.view;
    return {
      onSelection: () => events.review(),
      onUpdate: () => {
        loop.noteUpdate();
        events.review();
        this.statistics.noteUpdate();
      },
      onReply: (source, reply, outcome) => {
        if (events.reviewSource(source)) this.statistics.noteReply(source, reply, outcome);
      },
      onSample: (source) => {
        const association = events.reviewSource(source);
        if (association) this.statistics.noteSample(association);
      },
      onTimecode: (refId, text) => {
        const clock = associations.all.find(
          ({ subject }) => subject.kind === 'source' && subject.source.label === refId,
        );
        if (clock) clock.timecode = text.replaceAll(/[^ -~]/g, '').slice(0, 128);
      },
    };
  }

  private noteEvent(event: NodeEvent): void {
    const subject = event.association?.subject;
    if (event.name === 'demobilize' && subject?.kind === 'source') this.view.counters.retire(subject.source);
    logEvent(this.view.log, this.view.timekeeper.config, event);
    this.statistics.noteEvent(event);
  }
}
