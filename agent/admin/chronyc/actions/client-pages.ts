import type { AdminCommands } from '../../../daemon/admin-commands.js';
import type { ClientQuery } from '../../../platform/serving-log.js';
import type { ClientReport } from '../../../shared/node/reports.js';
import { reportClients } from '../reports/server.js';
import { CommandRefusal } from '../wire/codes.js';
import { type ClientPage, CLIENTS_PER_PAGE } from '../wire/server-replies.js';

/** Serves a listing's pages from one reading of the client log, so that none is skipped or reset unseen. */
export class ClientPages {
  /** One for the listings that reset and one for the others, so that an exporter cannot disturb the former. */
  private readonly listings = new Map<boolean, { minHits: number; clients: ClientReport[] }>();

  constructor(private readonly admin: AdminCommands) {}

  page(first: number, most: number, query: ClientQuery): ClientPage {
    const begun = this.listings.get(query.reset);
    const goesOn = first > 0 && begun?.minHits === query.minHits;
    const all = goesOn ? begun.clients : reportClients(this.admin, query);
    if (!all) throw new CommandRefusal('noClientLog');
    const clients = all.slice(first, first + Math.min(most, CLIENTS_PER_PAGE));
    const next = first + clients.length;
    if (next < all.length) this.listings.set(query.reset, { minHits: query.minHits, clients: all });
    else this.listings.delete(query.reset);
    return { total: all.length, next, clients };
  }
}
