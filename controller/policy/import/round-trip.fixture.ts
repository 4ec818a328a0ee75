import ipaddr from 'ipaddr.js';
import { parseAllDocuments } from 'yaml';
import { configFrom } from '../../../agent/shared/config/load.js';
import { allowedRanges, isInRanges } from '../../../agent/shared/config/model/access-table.js';
import { compile } from '../compile/compile.js';
import { nodeOfHost } from '../inventory/load-inventory.js';
import { noteLines, policyFiles } from './output.js';
import { makePolicies } from './policies.js';
import { translate } from './translate.js';

export function memoryFiles(contents = {}) {
  const names = (folder) =>
    Object.keys(contents)
      .filter((path) => path.startsWith(`${folder}/`))
      .map((path) => path.slice(folder.length + 1));
  return {
    read: (path) => (path in contents ? Buffer.from(contents[path]) : undefined),
    list: (folder) => (names(folder).length > 0 ? names(folder).toSorted() : undefined),
  };
}

/** Imports a config, reads the YAML back, compiles it, and loads what the node would run. */
export function roundTrip(dialect, content, { files = {}, file = 'conf', args = [], ...options } = {}) {
  const draft = translate({ dialect, file, content, args, files: memoryFiles(files) }, options);
  const [policy] = makePolicies([{ host: { name: 'node', address: 'node.invalid' }, draft }], false);
  const yaml = policyFiles(policy, false)
    .map(({ text }) => text)
    .join('---\n');
  const resources = parseAllDocuments(yaml).map((document) => document.toJS());
  const plan = compile(resources, [nodeOfHost(policy.members[0].host)]);
  const errors = plan.problems.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new Error(JSON.stringify(errors));
  const { revision } = plan.nodes.get('node');
  const specOf = (kind) => resources.find((resource) => resource.kind === kind)?.spec;
  return {
    yaml,
    revision,
    config: configFrom(revision.config),
    notes: noteLines(policy, false),
    source: specOf('TimeSource'),
    server: specOf('TimeServer'),
    host: policy.members[0].host,
  };
}

/** Asks the daemon's own table. */
export function chronyServes({ access, port }) {
  const everyone = [
    { family: 4, address: '0.0.0.0', prefixLength: 0 },
    { family: 6, address: '::', prefixLength: 0 },
  ];
  const subnetsOf = (target) => (target.kind === 'any' ? everyone : [target]);
  const ranges = allowedRanges(
    access.flatMap(({ action, all, target }) => subnetsOf(target).map((subnet) => ({ action, all, subnet }))),
  );
  return (address) => port !== 0 && isInRanges(ranges, address);
}

/** The manual's rule for a request with no key: the most specific entry decides. */
export function ntpdServes({ ntpd }, address, port) {
  const probe = ipaddr.parse(address);
  const [entry] = ntpd.restrictions
    .filter(
      ({ target, isPortSpecific }) =>
        `ipv${target.family}` === probe.kind() &&
        probe.match(ipaddr.parse(target.address), target.prefixLength) &&
        (!isPortSpecific || port === 123),
    )
    .toSorted((a, b) => b.target.prefixLength - a.target.prefixLength || b.isPortSpecific - a.isPortSpecific);
  return !entry.flags.some((flag) => ['ignore', 'noserve', 'notrust'].includes(flag));
}

export function withoutOrigins(sources) {
  return sources.map(({ origin: _origin, ...source }) => JSON.stringify(source)).toSorted();
}
