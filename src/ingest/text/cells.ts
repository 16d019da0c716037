// A chunk of a CSV or JSON file, cut into values. A cell is a range of the text's bytes, so that numbers, dates and
// strings go into columns without ever being JavaScript strings, and so that no number passes through a double.

import { DataError } from "../../../common/errors.js";
import type { Workspace } from "./workspace.js";

/** An empty CSV field, or JSON's null. */
export const NULL = 0;
/** CSV fields: without quotes, in quotes, and in quotes with doubled quotes or with backslashes inside. */
export const BARE = 1;
export const QUOTED = 2;
export const DOUBLED = 3;
export const BACKSLASHED = 4;
/** JSON values. A string's range leaves out its quotes. A container's cell is followed by those of its content. */
export const STRING = 5;
export const ESCAPED_STRING = 6;
export const NUMBER = 7;
export const BOOLEAN = 8;
export const OBJECT = 9;
export const ARRAY = 10;
/** A bit for each kind but null, object and array. */
export const SCALAR_KINDS = (1 << OBJECT) - (1 << BARE);
/** A bit for each kind of CSV field but null. */
export const FIELD_KINDS = (1 << STRING) - (1 << BARE);

/** Where a chunk of text starts. Text that is not a file's content, such as a folder's name, has no line. */
interface TextOrigin {
  readonly name: string;
  readonly line?: number;
}

export class Cells {
  /** Cell 0 is a null, so that a zeroed list of cells means "missing". */
  count = 1;
  kinds: Uint8Array;
  starts: Int32Array;
  ends: Int32Array;
  /** For a JSON value, how many cells it holds at any depth. */
  sizes: Int32Array;
  /** The last count of line feeds, from which the next can go on. */
  private counted = { offset: 0, lines: 0 };

  constructor(
    readonly bytes: Buffer,
    readonly origin: TextOrigin,
    /** Set while the bytes and the arrays are in the memory of the kernels, which can then work on them. */
    public workspace?: Workspace,
  ) {
    const capacity = 16 + (bytes.length >> 3);
    this.kinds = workspace?.kinds ?? new Uint8Array(capacity);
    this.starts = workspace?.starts ?? new Int32Array(capacity);
    this.ends = workspace?.ends ?? new Int32Array(capacity);
    this.sizes = workspace?.sizes ?? new Int32Array(capacity);
  }

  /** These CSV fields, in a form that stays valid after the next chunk has been read. */
  lasting(): Cells {
    const copy = new Cells(Buffer.from(this.bytes), this.origin);
    for (let cell = 1; cell < this.count; cell++) copy.add(this.kinds[cell], this.starts[cell], this.ends[cell]);
    return copy;
  }

  add(kind: number, start: number, end: number): number {
    if (this.count === this.kinds.length) this.grow();
    this.kinds[this.count] = kind;
    this.starts[this.count] = start;
    this.ends[this.count] = end;
    this.sizes[this.count] = 0;
    return this.count++;
  }

  private grow(): void {
    const doubled = <T extends Uint8Array | Int32Array>(old: T, kind: new (length: number) => T): T => {
      const larger = new kind(old.length * 2);
      larger.set(old);
      return larger;
    };
    this.kinds = doubled(this.kinds, Uint8Array);
    this.starts = doubled(this.starts, Int32Array);
    this.ends = doubled(this.ends, Int32Array);
    this.sizes = doubled(this.sizes, Int32Array);
    this.workspace = undefined;
  }

  /** A bit for each kind that some cells have. */
  kindsAmong(some: Int32Array): number {
    if (this.workspace) return this.workspace.kernels.kindsAmong(this.workspace.putList(some));
    return some.reduce((found, cell) => found | (1 << this.kinds[cell]), 0);
  }

  /** Where a word is next found in the bytes, or -1. */
  find(word: string, from = 0): number {
    const { workspace, bytes } = this;
    return workspace
      ? workspace.kernels.findWord(from, bytes.length, workspace.putWord(word))
      : bytes.indexOf(word, from);
  }

  /** The line ends before an offset. */
  linesBefore(offset: number): number {
    const { workspace } = this;
    if (!workspace) return countLines(this.bytes.subarray(0, offset));
    const from = offset < this.counted.offset ? { offset: 0, lines: 0 } : this.counted;
    this.counted = { offset, lines: from.lines + workspace.kernels.countByte(from.offset, offset, 10) };
    return this.counted.lines || workspace.kernels.countByte(0, offset, 13);
  }

  /** A string's content, or the source text of any other value. */
  text(cell: number): string {
    const raw = this.bytes.toString("utf8", this.starts[cell], this.ends[cell]);
    switch (this.kinds[cell]) {
      case DOUBLED:
        return raw.replaceAll('""', '"');
      case BACKSLASHED:
        return raw.replace(/\\(["\\])|"(")/g, "$1$2");
      case ESCAPED_STRING:
        return this.unescaped(raw, cell);
      default:
        return raw;
    }
  }

  private unescaped(raw: string, cell: number): string {
    // The tokenizer has checked each escape, and a quoted JSON text parses to a string.
    const text = JSON.parse(`"${raw}"`) as string;
    if (!/\p{Surrogate}/u.test(text)) return text;
    throw new DataError("MALFORMED_RECORD", `${this.place(cell)}: a string holds half of a surrogate pair.`);
  }

  /** "sales.csv, line 12". */
  place(cell: number): string {
    return this.placeAt(this.starts[cell]);
  }

  placeAt(offset: number): string {
    const { name, line } = this.origin;
    return line === undefined ? name : `${name}, line ${line + this.linesBefore(offset)}`;
  }
}

/** One text as a cell of its own, which is cell 1. */
export function cellOf(text: string | null, origin: TextOrigin): Cells {
  const cells = new Cells(Buffer.from(text ?? ""), origin);
  cells.add(text === null ? NULL : BARE, 0, cells.bytes.length);
  return cells;
}

/** The line ends in some text: line feeds, or carriage returns if it has none. */
export function countLines(bytes: Buffer): number {
  const end = bytes.includes(10) ? 10 : 13;
  let count = 0;
  for (let at = bytes.indexOf(end); at >= 0; at = bytes.indexOf(end, at + 1)) count++;
  return count;
}

/** The values that some rows hold under one name. */
export interface NamedCells {
  readonly name: string;
  readonly cells: Int32Array;
  /** The row of each cell, unless every row has one. */
  readonly rows?: ArrayLike<number>;
  /** A CSV column whose header is empty. */
  readonly unnamed?: boolean;
}

/** Whole records of a file. Their memory is used again as soon as the next are asked for. */
export interface Records {
  readonly cells: Cells;
  /** The first cell of each record. */
  readonly rows: Int32Array;
  /** The cells of some of the records, by column. */
  readonly cellsByName: (rows: Int32Array) => NamedCells[];
  /** The text of each record that is kept though it is malformed, by its first cell. */
  readonly malformed?: ReadonlyMap<number, string>;
  /** What separates the fields, if the file is CSV. */
  readonly delimiter?: string;
  /** Evidence on how numbers and dates are written is shared only between files of one dialect. */
  readonly dialect: string;
}

/** A value as a message shows it. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}
