import { closeSync, fstatSync } from 'node:fs';
import { loadAddon } from '../../../../native/addon.js';
import type { NativeEdge } from '../../../../native/phc-api.js';
import { instant } from '../../../shared/time.js';
import type { Phc } from '../../phc.js';

type Handlers = Parameters<Phc['watchPin']>[1];

/**
 * The external timestamps of one PHC, on all its channels. Before Linux 6.7 the device has one queue for all its
 * descriptors, so two readers would take each other's edges.
 */
class EdgeQueue {
  readonly channels = new Map<Handlers, number>();
  private readonly watcher: { close(): void };
  private isOpen = true;

  constructor(
    private readonly fd: number,
    private readonly onClosed: () => void,
  ) {
    this.watcher = new (loadAddon().EdgeWatcher)(fd, (event) =>
      Array.isArray(event) ? this.dispatch(event) : this.fail(event),
    );
  }

  leave(handlers: Handlers): void {
    if (this.channels.delete(handlers) && this.channels.size === 0) this.close();
  }

  private dispatch(edges: NativeEdge[]): void {
    for (const edge of edges) {
      for (const [handlers, channel] of this.channels)
        if (channel === edge.channel) handlers.onEdge(instant(edge.time));
    }
  }

  private fail(error: Error): void {
    this.close();
    for (const handlers of this.channels.keys()) handlers.onError(error);
  }

  private close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.watcher.close();
    closeSync(this.fd);
    this.onClosed();
  }
}

/** By device number, which the kernel does not give to another PHC while this one is open. */
export class EdgeQueues {
  private readonly queues = new Map<number, EdgeQueue>();

  /** Takes over `fd`. Reports the edges on a channel of its PHC until the function returned is called. */
  listen(fd: number, channel: number, handlers: Handlers): () => void {
    const device = fstatSync(fd).rdev;
    const known = this.queues.get(device);
    if (known) closeSync(fd);
    const queue = known ?? new EdgeQueue(fd, () => this.queues.delete(device));
    this.queues.set(device, queue);
    queue.channels.set(handlers, channel);
    return () => queue.leave(handlers);
  }
}
