// The records of a file that cannot be parsed, where they are kept as rescued data and do not stop the load.

import type { Notes } from "../notes.js";

export class MalformedRecords {
  /** The text of each in the present chunk, by its first cell. */
  texts = new Map<number, string>();
  private count = 0;
  private firstFault = "";

  constructor(private readonly warn: Notes["warn"] | undefined) {}

  startChunk(): void {
    this.texts = new Map();
  }

  /** `fault` gives the error that the record would have been. */
  add(cell: number, text: string, fault: () => Error): void {
    if (this.count++ === 0) this.firstFault = fault().message;
    this.texts.set(cell, text);
  }

  /** Call it at the end of the file. */
  report(): void {
    if (this.count === 0) return;
    const which = this.count === 1 ? "A malformed record is" : `${this.count} malformed records are`;
    this.warn?.(`${which} kept in the rescued data, from ${this.firstFault}`);
  }
}

/** Where the line that holds this position ends, or else the text. */
export function lineEnd(bytes: Buffer, from: number): number {
  let at = from;
  while (at < bytes.length && bytes[at] !== 10 && bytes[at] !== 13) at++;
  return at;
}
