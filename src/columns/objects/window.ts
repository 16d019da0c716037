// Turns row objects into batches. Rows are buffered in a window, whose schema is inferred before any batch is built.

import { type DataType, findField, type StructType } from "../../../log/schema/types.js";
import type { Batch } from "../../../log/values/column.js";
import { adviceForRow, libraryOf } from "../libraries/recognize.js";
import { isFilledIn, type Omissions, OmissionRecorder } from "../omissions.js";
import { fieldPlace, Refusal, rowsFrom, valueError } from "../place.js";
import { buildColumn, splitIntoFields } from "./build.js";
import { SchemaInference } from "./infer.js";
import { copyOf, type PlainRecord, fieldsOf, showValue } from "./values.js";

export interface InputBatch extends Batch {
  /** The nulls that stand for a key which the row did not have. */
  readonly omitted?: Omissions;
}

export interface ObjectOptions {
  readonly schema?: StructType;
  readonly allowExtra: boolean;
  readonly timeZone: string;
  /** Whether `omitted` covers all of `schema`. Otherwise it covers the columns that a table fills in. */
  readonly tracksOmissions?: boolean;
}

const WINDOW_ROWS = 65_536;
/** Keeps each column's array of values under 128 KB, past which V8 allocates it in the slower large-object space. */
const BATCH_ROWS = 16_000;
/** In UTF-8, text can take three times its estimate, which still leaves a batch within 32 MB. */
const MAX_ESTIMATED_BYTES = 10 * 2 ** 20;
/** Sparse rows are estimated as small, but take a cell in every column. */
const MAX_CELLS = 2 ** 21;

const INFERRED = "The column's type was inferred; pass `schema` to choose it.";
const NOT_A_ROW = "is not a row. A row is an object with a key for each column.";

export class RowWindow {
  /** Without a live instance, V8's garbage collector drops the hidden classes and the code optimised for them. */
  static readonly keptAlive = new RowWindow({ allowExtra: true, timeZone: "UTC" });

  readonly #options: ObjectOptions;
  readonly #inference: SchemaInference;
  /** `#runs` are the lists of rows that have reached the row or byte limit. `#rows` is the one being filled. */
  #runs: PlainRecord[][] = [];
  #rows: PlainRecord[] = [];
  #length = 0;
  #bytes = 0;
  /** The position in the input of the window's first row. */
  firstRow = 0;

  constructor(options: ObjectOptions) {
    this.#options = options;
    this.#inference = new SchemaInference(options.schema, options.allowExtra);
  }

  get length(): number {
    return this.#length;
  }

  /** Whether the window holds at least one whole batch. */
  get full(): boolean {
    return this.#runs.length > 0;
  }

  /** `copy` is for a row that its source may change before the window is built. */
  add(value: unknown, copy: boolean): void {
    const position = this.firstRow + this.#length;
    try {
      const { schema } = this.#options;
      const row = fieldsOf(copy ? copyOf(value, schema, 0) : value, schema);
      if (row === undefined) throw new Refusal("INVALID_ROW", `${NOT_A_ROW} ${adviceForRow(value) ?? ""}`.trim());
      this.#bytes += this.#inference.observe(row, position);
      this.#rows.push(row);
      this.#length += 1;
    } catch (error) {
      throw error instanceof Refusal ? valueError(rowsFrom(position), 0, showValue(value), error) : error;
    }
    if (this.#bytes < MAX_ESTIMATED_BYTES && this.#rows.length < WINDOW_ROWS) return;
    this.#runs.push(this.#rows);
    this.#rows = [];
    this.#bytes = 0;
  }

  /** Adds an array's items from `start` towards `end`, and returns the position of the first that is no single row. */
  addRows(items: readonly unknown[], start: number, end: number, copy: boolean): number {
    // Looking ahead in a short loop also lets the processor fetch many rows from memory at once.
    let stop = start;
    while (stop < end && !Array.isArray(items[stop]) && !libraryOf(items[stop])) stop++;
    for (let i = start; i < stop; i++) this.add(items[i], copy);
    return stop;
  }

  /** Empties the window. Its batches are built as they are asked for. */
  drain(): { schema: StructType; batches: Iterable<InputBatch> } {
    const schema = this.#inference.resolve();
    const batches = this.#build([...this.#runs, this.#rows], this.firstRow, schema);
    this.firstRow += this.#length;
    this.#rows = [];
    this.#runs = [];
    this.#length = 0;
    this.#bytes = 0;
    return { schema, batches };
  }

  *#build(runs: PlainRecord[][], firstRow: number, schema: StructType): Generator<InputBatch> {
    const most = Math.min(BATCH_ROWS, Math.ceil(MAX_CELLS / countLeaves(schema)));
    for (const rows of runs) {
      for (let start = 0; start < rows.length; start += most) {
        yield buildBatch(rows.slice(start, start + most), schema, firstRow + start, this.#options);
      }
      firstRow += rows.length;
    }
  }
}

function countLeaves(type: DataType): number {
  if (typeof type === "string") return 1;
  if (type.type === "struct") return type.fields.reduce((sum, field) => sum + countLeaves(field.type), 0);
  return countLeaves(type.type === "array" ? type.elementType : type.valueType);
}

function buildBatch(rows: PlainRecord[], schema: StructType, firstRow: number, options: ObjectOptions): InputBatch {
  const place = rowsFrom(firstRow);
  const recorder = new OmissionRecorder();
  const columns = splitIntoFields(rows, schema, place).map((values, i) => {
    const { name, type } = schema.fields[i];
    const given = options.schema && findField(options.schema, name);
    const advice = given === undefined ? INFERRED : undefined;
    const own = given && (options.tracksOmissions || isFilledIn(given)) ? recorder.field(name) : undefined;
    const column = buildColumn(values, type, { ...fieldPlace(place, name), advice }, options.timeZone, own);
    own?.record(column, null, (row) => values[row] === undefined);
    return column;
  });
  const batch = { schema, length: rows.length, columns };
  const { omitted } = recorder;
  return omitted.size === 0 ? batch : { ...batch, omitted };
}
