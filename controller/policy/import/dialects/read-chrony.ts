import { type ConfigFiles, includeFiles } from '../../../../agent/shared/config/inclusion.js';
import { parseAddress } from '../../../../agent/shared/config/model/address.js';
import { quote } from '../../../../agent/shared/config/model/diagnostic.js';
import type { ParsedDirective } from '../../../../agent/shared/config/model/directive.js';
import { parseDirectives } from '../../../../agent/shared/config/parse.js';
import { ROWS } from '../../../../agent/shared/config/table/index.js';
import { isSamePlace, ParsedHostConfig, recordingLines } from './reading.js';

const CAN_KEEP_CLIENTS_OUT = new Set(['deny', 'include', 'confdir', 'port', 'bindaddress', 'binddevice']);

/** Reads a chrony.conf with all that it includes. */
export function readChrony(
  content: Uint8Array | string,
  file: string,
  outside: ConfigFiles,
): ParsedHostConfig {
  const reading = new ParsedHostConfig('chrony', file);
  const { files, lines } = recordingLines(content, file, outside);
  const top = parseDirectives(content, file);
  const { directives, diagnostics } = includeFiles(top, files);
  for (const line of directives) reading.directives.push(line);
  for (const { severity, origin, word, message } of diagnostics.filter((each) => each.word !== '#')) {
    const isKept = directives.some((line) => isSamePlace(line.origin, origin));
    if (isKept) reading.changed(origin, message);
    else reading.dropped(origin, message);
    const keyword = lines.find((line) => isSamePlace(line.origin, origin))?.keyword ?? word;
    // An unknown word may be a misspelt `deny`.
    if (severity === 'error' && (CAN_KEEP_CLIENTS_OUT.has(keyword) || !ROWS.has(keyword)))
      reading.doubts.push({ origin, message: 'this line cannot be read, and may have kept clients out' });
  }
  for (const line of top.directives) noteDirectories(line, files, reading);
  readBindings(reading);
  return reading;
}

function noteDirectories(
  { name, args, origin }: ParsedDirective,
  files: ConfigFiles,
  reading: ParsedHostConfig,
): void {
  if (name !== 'confdir' && name !== 'sourcedir') return;
  for (const directory of args.map(String)) {
    if (!isListed(files, directory)) reading.dropped(origin, `${name}: ${quote(directory)} was not found`);
    else if (name === 'sourcedir')
      reading.changed(origin, `sourcedir: later changes in ${quote(directory)}, as by DHCP, have no effect`);
  }
}

function isListed(files: ConfigFiles, directory: string): boolean {
  try {
    return files.list(directory) !== undefined;
  } catch {
    // The inclusion has reported the cause.
    return true;
  }
}

function readBindings(reading: ParsedHostConfig): void {
  for (const family of [4, 6] as const) {
    const line = reading
      .all('bindaddress')
      .findLast(({ args }) => parseAddress(String(args[0]))?.family === family);
    const address = parseAddress(String(line?.args[0]))?.address;
    if (!line || address === undefined || address === '0.0.0.0' || address === '::') continue;
    reading.bindings.push({
      origin: line.origin,
      family,
      address,
      isLoopback: /^(127\.|::1$)/.test(address),
    });
  }
}
