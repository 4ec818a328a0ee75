import type { Config } from '../../../agent/shared/config/model/model.js';
import { MOST_SUBNETS, NTP_PORT } from '../../../crds/time-server.js';
import { LOCAL_FIELDS, RATE_LIMIT_FIELDS, readFields } from '../model/fields.js';
import type { ImportedCredentials } from './credentials.js';
import { accessLists } from './dialects/access.js';
import type { Draft } from './draft.js';

const NTS_SETTINGS = ['ntsport', 'ntsprocesses', 'maxntsconnections', 'ntsratelimit'];

/** The directives that `addServing` answers for. */
export const SERVING_DIRECTIVES = [
  'allow',
  'deny',
  'bindaddress',
  'port',
  'ratelimit',
  'local',
  'smoothtime',
  ...NTS_SETTINGS,
];

/** Fills the TimeServer, which stays empty for a plain client. */
export function addServing(
  draft: Draft,
  config: Config,
  credentials: ImportedCredentials,
  listensAnywhere: boolean,
): void {
  const { reading } = draft;
  const set = serverSetter(draft);
  addAccess(draft, config, listensAnywhere);
  if (config.port !== 0 && config.port !== NTP_PORT) set('port', 'port', config.port);
  const [limit, local, smoothing] = ['ratelimit', 'local', 'smoothtime'].map((name) => reading.last(name));
  if (limit) set('rateLimit', 'ratelimit', readFields(limit.options, RATE_LIMIT_FIELDS));
  if (local) set('local', 'local', readFields(local.options, LOCAL_FIELDS));
  if (smoothing && config.smoothing) {
    set('leapSmear', 'smoothtime', { maxFrequency: smoothing.args[0], wander: smoothing.args[1] });
    if (!config.smoothing.leapOnly)
      reading.changed(smoothing.origin, 'smoothtime: only leap seconds are smoothed');
  }
  addNts(draft, config, credentials);
}

function addAccess(draft: Draft, config: Config, listensAnywhere: boolean): void {
  const { reading } = draft;
  const set = serverSetter(draft);
  if (config.port === 0) {
    for (const { origin } of config.access) reading.dropped(origin, 'with "port 0" nobody is served');
  }
  const { allow, allowHosts, deny, listen } = accessLists(
    config.port === 0 ? [] : config.access,
    reading,
    listensAnywhere,
  );
  if (Math.max(allow.length, deny.length) > MOST_SUBNETS) {
    const cause = `its access rules come to more than the ${MOST_SUBNETS} subnets that a policy holds`;
    throw new Error(`${reading.wholeFile.file}: ${cause}; join them into wider ones`);
  }
  if (allow.length > 0) set('allow', 'allow', allow);
  if (allowHosts.length > 0) set('allowHosts', 'allow', allowHosts);
  if (deny.length > 0) set('deny', 'deny', deny);
  if (listen.length > 0) set('listen', 'bindaddress', listen);
}

function serverSetter(draft: Draft): (field: string, name: string, value: unknown) => void {
  const { reading } = draft;
  return (field, name, value) =>
    draft.set('TimeServer', field, value, reading.last(name)?.origin ?? reading.wholeFile);
}

function addNts(draft: Draft, { nts }: Config, credentials: ImportedCredentials): void {
  const { reading } = draft;
  const name = credentials.certificate();
  if (name === undefined || nts.port === 0) {
    for (const line of reading.all(...NTS_SETTINGS))
      reading.dropped(line.origin, `${line.name}: NTS is not served`);
    return;
  }
  const set = (field: string, directive: string, value: unknown): void => {
    const line = reading.last(directive);
    if (line) draft.set('TimeServer', `nts.${field}`, value, line.origin);
  };
  set('port', 'ntsport', nts.port);
  set('threads', 'ntsprocesses', Math.max(nts.processes, 1));
  set('maxConnections', 'maxntsconnections', nts.maxConnections);
  set(
    'rateLimit',
    'ntsratelimit',
    readFields(reading.last('ntsratelimit')?.options ?? {}, RATE_LIMIT_FIELDS),
  );
  set('certificateSecretRef', 'ntsservercert', { name });
}
