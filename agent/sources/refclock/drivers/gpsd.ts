import type { ByteStream } from '../../../platform/refclocks.js';
import type { Seconds } from '../../../shared/time.js';
import type { Driver, DriverEvents, DriverHost, DriverSettings, OpenDriver } from './driver.js';
import { type GpsdRecord, parseRecord, watchRequest } from './gpsd-record.js';
import { LineSplitter } from './lines.js';
import { SignalChoice } from './signal-choice.js';

/** A list of satellites takes several kilobytes. */
const LONGEST_LINE = 32_768;
/** A new connection makes gpsd open the receiver again, if it has given that up. */
const LONGEST_SILENCE: Seconds = 60;

/** One receiver of a gpsd, through its JSON protocol. The source's `offset` is for the pulses alone. */
export function gpsdDriver(settings: DriverSettings<'GPSD'>, offset: Seconds): Driver {
  const { path, server, uses, sentenceDelay } = settings;
  const choice = new SignalChoice(uses, sentenceDelay - offset);
  return {
    name: `gpsd for ${path}`,
    key: `GPSD ${JSON.stringify([path, server])}`,
    open: (host, events) => new Watch(settings, host, events),
    interpret: (reading) => (reading.sentence ? choice.sentence(reading) : choice.pulse(reading)),
  };
}

class Watch implements OpenDriver {
  /** Until gpsd reports on the receiver, since it greets also those who ask for one that it lacks. */
  isConnecting = true;
  private isClosed = false;
  private hasFix = false;
  private heardAt: Seconds;
  private readonly connection: ByteStream;

  constructor(
    { path, server }: DriverSettings<'GPSD'>,
    private readonly host: DriverHost,
    private readonly events: DriverEvents,
  ) {
    const lines = new LineSplitter(LONGEST_LINE);
    this.heardAt = host.platform.timers.elapsed();
    this.connection = host.platform.devices.refclock.connect(server, watchRequest(path), {
      onData: (data) => {
        for (const line of lines.add(data)) if (!this.isClosed) this.take(parseRecord(line, path));
      },
      onError: (error) => events.onError(error),
    });
  }

  poll(): void {
    if (this.host.platform.timers.elapsed() - this.heardAt > LONGEST_SILENCE)
      throw new Error(`it has reported nothing for ${LONGEST_SILENCE} s`);
  }

  close(): void {
    this.isClosed = true;
    this.connection.close();
  }

  private take(record: GpsdRecord): void {
    const { events } = this;
    switch (record.kind) {
      case 'other':
        return;
      case 'nonsense':
        return events.onNonsense(record.complaint);
      case 'failure':
        return events.onError(new Error(record.complaint));
      case 'removal':
        return events.onError(new Error('gpsd has closed the receiver'));
      case 'fix':
        this.hasFix = record.hasFix;
        if (!record.hasFix) events.onNonsense('the receiver has no fix', 'fix');
        break;
      case 'sentence':
      case 'pulse': {
        const { system, reference, kind, text } = record;
        events.onTimecode(text);
        // gpsd has numbered the pulse's second already.
        if (this.hasFix)
          events.onReading({
            system,
            reference,
            isPulse: false,
            ...(kind === 'sentence' && { sentence: {} }),
          });
      }
    }
    this.isConnecting = false;
    this.heardAt = this.host.platform.timers.elapsed();
  }
}
