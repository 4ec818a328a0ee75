/** Cuts a stream into lines, and never keeps more than `longest` bytes. A longer line is dropped whole. */
export class LineSplitter {
  /** Undefined while the rest of an overlong line goes by. */
  private partial: string | undefined = '';

  constructor(private readonly longest: number) {}

  /** The lines that `data` ends, other than empty ones. */
  add(data: Uint8Array): string[] {
    const lines: string[] = [];
    const pieces = Buffer.from(data)
      .toString('latin1')
      .split(/[\r\n]/);
    for (const [index, piece] of pieces.entries()) {
      if (index > 0) {
        if (this.partial) lines.push(this.partial);
        this.partial = '';
      }
      if (this.partial === undefined) continue;
      this.partial = this.partial.length + piece.length > this.longest ? undefined : this.partial + piece;
    }
    return lines;
  }
}
