import {
  type Document,
  isCollection,
  isScalar,
  Lexer,
  LineCounter,
  parseAllDocuments,
  type SchemaOptions,
  visit,
} from 'yaml';
import type { FileProblem, Place } from './file-problem.js';
import { displayName, readText } from './files.js';
import { startOf, YamlDocument } from './yaml-document.js';
import { explainSyntaxError } from './yaml-syntax.js';

const MAX_ALIASES = 10_000;
const MAX_VALUES = 2_000_000;
/** The parser takes some 500 bytes for each, so a dense file of the largest size would exhaust the heap. */
const MAX_TOKENS = 2_000_000;
const MAX_DEPTH = 64;
/** No text this short can cost much. */
const CHEAP_LENGTH = 65_536;
const TOO_DEEP = `is nested more than ${MAX_DEPTH} levels deep`;

interface Fault {
  offset: number;
  message: string;
  hint?: string;
}

/** The documents of a YAML or JSON file, less the empty ones and those that gave a problem. */
export async function readYaml(path: string, problems: FileProblem[]): Promise<YamlDocument[]> {
  const text = await readText(path, problems);
  return text === undefined ? [] : parseYaml(text, displayName(path), problems);
}

export function parseYaml(
  text: string,
  file: string,
  problems: FileProblem[],
  schema: SchemaOptions = {},
): YamlDocument[] {
  if (text.includes('\0')) {
    problems.push({ severity: 'error', file, message: 'is not a text file', hint: 'save it as UTF-8' });
    return [];
  }
  const excess = text.length > CHEAP_LENGTH ? findExcess(text) : undefined;
  if (excess) {
    problems.push({ severity: 'error', file, ...excess });
    return [];
  }
  const lineCounter = new LineCounter();
  const placeAt = (offset: number): Required<Place> => {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line, column: col };
  };
  // The parser's own check for repeated keys takes quadratic time.
  const options = {
    lineCounter,
    merge: true,
    uniqueKeys: false,
    prettyErrors: false,
    keepSourceTokens: true,
  };
  try {
    return parseAllDocuments(text, { ...options, ...schema, logLevel: 'silent' }).flatMap((document) => {
      const { value, faults } = evaluate(document, text);
      for (const { offset, ...fault } of faults)
        problems.push({ severity: 'error', ...placeAt(offset), ...fault });
      return value === undefined || value === null ? [] : [new YamlDocument(value, document, placeAt)];
    });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    problems.push({ severity: 'error', file, message: TOO_DEEP });
    return [];
  }
}

/** Lexing takes no memory, so it finds what would cost the parser too much. */
function findExcess(text: string): Omit<Fault, 'offset'> | undefined {
  let [count, brackets, indicators] = [0, 0, 0];
  for (const token of new Lexer().lex(text)) {
    if (token === '\n') indicators = 0;
    // White space does not count, and nor do the control characters with which the lexer announces what follows.
    if (token.charAt(0) <= ' ') continue;
    if (token === '[' || token === '{') brackets++;
    else if (token === ']' || token === '}') brackets = Math.max(brackets - 1, 0);
    else if (brackets === 0 && (token === '-' || token === '?' || token === ':')) indicators++;
    if (brackets + indicators > 2 * MAX_DEPTH) return { message: TOO_DEEP };
    if (++count > MAX_TOKENS)
      return { message: `has more than ${MAX_TOKENS} keys, values and punctuation marks`, hint: 'split it' };
  }
  return undefined;
}

function evaluate(document: Document, text: string): { value?: unknown; faults: Fault[] } {
  // One slip sets off many errors, and only the first points at it.
  const [syntax] = [
    ...document.errors,
    ...document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED'),
  ];
  if (syntax?.code === 'RESOURCE_EXHAUSTION')
    return { faults: [{ offset: syntax.pos[0], message: TOO_DEEP }] };
  if (syntax)
    return {
      faults: [{ offset: syntax.pos[0], ...explainSyntaxError(syntax.code, lineAt(text, syntax.pos[0])) }],
    };
  const faults = structuralFaults(document);
  if (faults.length > 0) return { faults };
  const offset = startOf(document.contents) ?? 0;
  try {
    const value: unknown = document.toJS({ maxAliasCount: MAX_ALIASES });
    if (isWithinLimits(value)) return { value, faults };
  } catch (error) {
    if (/merge/i.test(String(error)))
      return { faults: [{ offset, message: 'invalid YAML: "<<" takes only mappings' }] };
  }
  const message = `${TOO_DEEP}, or its aliases expand too far`;
  return { faults: [{ offset, message, hint: 'write the values out' }] };
}

function lineAt(text: string, offset: number): string {
  const end = text.indexOf('\n', offset);
  return text.slice(text.lastIndexOf('\n', offset - 1) + 1, end < 0 ? undefined : end);
}

function structuralFaults(document: Document): Fault[] {
  const faults: Fault[] = [];
  const anchors = new Set<string | undefined>();
  let aliases = 0;
  const add = (node: unknown, message: string, hint: string): void => {
    faults.push({ offset: startOf(node) ?? 0, message, hint });
  };
  visit(document, {
    Value: (_, node) => void anchors.add(node.anchor),
    Alias: (_, alias) => {
      if (++aliases === MAX_ALIASES + 1)
        add(alias, `has more than ${MAX_ALIASES} aliases`, 'write the values out');
      if (!anchors.has(alias.source))
        add(alias, 'invalid YAML: an alias has no anchor', 'put a value that starts with "*" in quotes');
    },
    Map: (_, map) => {
      anchors.add(map.anchor);
      const keys = new Set<string>();
      for (const { key } of map.items) {
        if (isCollection(key))
          add(key, 'invalid YAML: a key is not plain text', 'if this is a template, render it first');
        if (!isScalar(key) || typeof key.value === 'symbol') continue;
        // A key is a name: 1.10 is not 1.1.
        if (typeof key.value !== 'string' && key.source) key.value = key.source;
        if (keys.has(String(key.value)))
          add(key, 'duplicate key', 'remove one, or put "---" between two resources');
        keys.add(String(key.value));
      }
    },
  });
  return faults;
}

/** Aliases can make a small file stand for a huge or endless value. */
function isWithinLimits(root: unknown): boolean {
  let values = 0;
  const fits = (value: unknown, depth: number): boolean => {
    if (++values > MAX_VALUES || depth > MAX_DEPTH) return false;
    return (
      typeof value !== 'object' ||
      value === null ||
      Object.values(value).every((item) => fits(item, depth + 1))
    );
  };
  return fits(root, 0);
}
