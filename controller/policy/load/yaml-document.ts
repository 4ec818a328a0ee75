import { type Document, isAlias, isMap, isNode, isScalar, isSeq, type Node } from 'yaml';
import type { Path } from '../model/report.js';
import type { Place } from './file-problem.js';

/** A value read from a file, which knows where each of its parts was written. */
export class YamlDocument {
  constructor(
    readonly value: unknown,
    private readonly document: Document,
    private readonly placeAt: (offset: number) => Required<Place>,
    private readonly prefix: Path = [],
  ) {}

  /** The part at `path` as a document of its own. */
  part(value: unknown, ...path: Path): YamlDocument {
    return new YamlDocument(value, this.document, this.placeAt, [...this.prefix, ...path]);
  }

  /** Where the field is, or else the nearest one around it. `textLine` picks a line of a `|` block. */
  placeOf(path: Path, textLine?: number): Place {
    let node: unknown = this.document.contents;
    let offset = startOf(node) ?? 0;
    for (const step of [...this.prefix, ...path]) {
      const found = child(isAlias(node) ? node.resolve(this.document) : node, step);
      if (found === undefined) return this.placeAt(offset);
      node = found.value;
      offset = startOf(found.key) ?? offset;
    }
    if (textLine === undefined || !isScalar(node) || node.type !== 'BLOCK_LITERAL')
      return this.placeAt(offset);
    const { file, line } = this.placeAt(startOf(node) ?? offset);
    const indent =
      node.srcToken?.type === 'block-scalar' ? node.srcToken.source.split('\n')[textLine - 1] : '';
    return { file, line: line + textLine, column: Math.max(indent?.search(/\S/) ?? 0, 0) + 1 };
  }
}

export function startOf(node: unknown): number | undefined {
  return isNode(node) ? (node as Node).range?.[0] : undefined;
}

function child(node: unknown, step: string | number): { key: unknown; value: unknown } | undefined {
  if (isMap(node)) return node.items.find(({ key }) => isScalar(key) && String(key.value) === step);
  const item = isSeq(node) && typeof step === 'number' ? node.items[step] : undefined;
  return item === undefined ? undefined : { key: item, value: item };
}
