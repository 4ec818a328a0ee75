import { basename, dirname, join } from 'node:path';
import type { Files } from '../../platform/platform.js';
import type { Log } from '../../shared/log.js';

const NTPSEC_NAME = 'nts-keys';

/** The file in which the cookie keys of ntp.conf's `nts cookie LOCATION` are kept. */
export interface CookiePlace {
  location: string;
  directory: string;
  name: string;
}

/** It lies beside NTPsec's own file, which is never read or written, so that ntpd can take over again. */
export function findCookiePlace(
  location: string,
  files: Pick<Files, 'list' | 'modifiedAt'>,
  log: Log,
): CookiePlace {
  const isDirectory = location.endsWith('/') || finds(() => files.list(location));
  const theirs = isDirectory ? join(location, NTPSEC_NAME) : location;
  const ours = `${theirs}.timefleet`;
  if (finds(() => files.modifiedAt(theirs)) && !finds(() => files.modifiedAt(ours))) {
    log.warn(
      `${theirs} is left as it is, and cookie keys are kept in ${ours}. Cookies that ntpd issued are refused, and their clients make a new key exchange`,
    );
  }
  return { location, directory: dirname(ours), name: basename(ours) };
}

/** A place that cannot be looked at is reported when the keys are to be saved there. */
function finds(look: () => unknown): boolean {
  try {
    return look() !== undefined;
  } catch {
    return false;
  }
}
