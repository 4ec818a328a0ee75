import { decodeText } from './model/decode.js';
import type { Diagnostic } from './model/diagnostic.js';
import type { ParsedDirective } from './model/directive.js';
import { type Fault, type ParsedLine, parseLine } from './parse-line.js';
import { ROWS } from './table/index.js';
import { EXTENSION_PREFIX } from './table/row.js';

/** The longest line that chronyd reads whole, less its line end. */
export const MAX_LINE_BYTES = 2046;

export interface ParsedFile {
  directives: ParsedDirective[];
  diagnostics: Diagnostic[];
}

const TRAILING_COMMENT: Fault = {
  severity: 'warning',
  word: '#',
  message: 'chronyd refuses a "#" comment after a directive; move it to a line of its own',
};

/** Reads the syntax of a chrony.conf. `file` is for messages. */
export function parseDirectives(input: Uint8Array | string, file: string): ParsedFile {
  const parsed: ParsedFile = { directives: [], diagnostics: [] };
  for (const [index, text] of decodeText(input).split('\n').entries()) {
    const origin = { file, line: index + 1 };
    const { directive, faults } = readLine(text.trim());
    if (directive) parsed.directives.push({ ...directive, origin });
    parsed.diagnostics.push(...faults.map((fault) => ({ ...fault, origin })));
  }
  return parsed;
}

function readLine(text: string): ParsedLine {
  const [first = '', second = ''] = text.split(/\s+/, 2).map((word) => word.toLowerCase());
  if (first === EXTENSION_PREFIX && ROWS.get(second)?.extension)
    return readWords(text.slice(first.length).trim());
  const line = readWords(text);
  if (!ROWS.get(first)?.extension) return line;
  const message = `chronyd does not know "${first}"; put "${EXTENSION_PREFIX}" before it`;
  return { ...line, faults: [...line.faults, { severity: 'warning', word: first, message }] };
}

function readWords(text: string): ParsedLine {
  if (text === '' || /^[!;#%]/.test(text)) return { faults: [] };
  const comment = text.search(/\s#/);
  const content = comment < 0 ? text : text.slice(0, comment).trimEnd();
  const [name = '', ...words] = content.split(/\s+/);
  if (Buffer.byteLength(content) > MAX_LINE_BYTES) {
    return {
      faults: [{ severity: 'error', word: name, message: `the line is over ${MAX_LINE_BYTES} bytes long` }],
    };
  }
  const { directive, faults } = parseLine(name, words);
  return { directive, faults: comment < 0 ? faults : [...faults, TRAILING_COMMENT] };
}
