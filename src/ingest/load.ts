// Turns the files into batches of one schema, once their plan is known or guessed.

import { DataError, DeltaError } from "../../common/errors.js";
import { asNullable } from "../../log/schema/compare-types.js";
import { field, isStruct, struct, type StructField, type StructType } from "../../log/schema/types.js";
import { valueAt } from "../../log/values/column-access.js";
import type { Batch, Column } from "../../log/values/column.js";
import { constantColumn, nullColumn } from "../columns/constant.js";
import { convertBatch } from "../columns/convert.js";
import type { InputBatch } from "../columns/input.js";
import { isFilledIn, OmissionRecorder } from "../columns/omissions.js";
import { FOLDER_DIALECT } from "./infer/scalar-evidence.js";
import { fieldFinder } from "./names.js";
import type { Notes } from "./notes.js";
import type { OpenFiles } from "./open-files.js";
import { type LoadPlan, planColumns } from "./plan.js";
import { RescuedData } from "./rescued-data.js";
import type { InputFile } from "./sources/input-file.js";
import { checkNotReplaced } from "./sources/stored-file.js";
import { cellOf, excerpt, type Records } from "./text/cells.js";
import type { TypedFile } from "./typed/typed-file.js";
import { cellsByField, columnFrom } from "./values/column.js";
import { AmbiguousValue, type CellColumn } from "./values/scalar-column.js";
import { givenConventions } from "./values/scalars.js";
import { ValueNotes } from "./values/value-notes.js";

/** Rows that each have a few of very many keys would otherwise make batches far larger than their text. */
const MAX_BATCH_VALUES = 2 << 20;

/** Where the records of text files come from, and where the notes on their values go. */
interface TextPass {
  readonly notes: Notes;
  recordsOf(file: InputFile): AsyncIterable<Records>;
}

export class Loader {
  readonly schema: StructType;
  private readonly find: ReturnType<typeof fieldFinder>;
  private readonly positions: ReadonlyMap<StructField, number>;
  private readonly notes: ValueNotes;
  private readonly rescuedField: StructField | undefined;
  private readonly required: ReadonlySet<StructField | undefined>;
  private readonly filledIn: ReadonlySet<StructField | undefined>;

  constructor(
    private readonly files: OpenFiles,
    private plan: LoadPlan,
    private readonly timeZone: string,
    private readonly pass: TextPass = { notes: files, recordsOf: (file) => files.recordsOf(file, "loading") },
  ) {
    this.schema = struct(plan.columns.map(({ name, type }) => field(name, asNullable(type))));
    this.positions = new Map(this.schema.fields.map((field, i) => [field, i]));
    this.notes = new ValueNotes(pass.notes);
    this.rescuedField = this.schema.fields.find(({ name }) => name === files.options.rescuedDataColumn);
    this.find = fieldFinder(this.schema.fields.filter((own) => own !== this.rescuedField));
    const known = [...(files.given?.fields ?? []), ...(files.target?.fields ?? [])];
    const fieldsWhere = (test: (field: StructField) => boolean): Set<StructField | undefined> =>
      new Set(known.filter(test).map(({ name }) => this.find(name)));
    this.required = fieldsWhere(({ nullable }) => !nullable);
    this.filledIn = fieldsWhere(isFilledIn);
  }

  async *batches(): AsyncGenerator<InputBatch> {
    for (const file of this.files.all) {
      const typed = this.files.typed.get(file);
      yield* typed ? this.typedBatches(file, typed) : this.textBatches(file);
      if (typed) await checkNotReplaced(file);
    }
  }

  private async *typedBatches(file: InputFile, typed: TypedFile): AsyncGenerator<InputBatch> {
    const { timeZone } = this;
    let firstRow = 0;
    for await (const read of typed.batches((bytes) => this.files.advance("loading", bytes), timeZone)) {
      const rescued = this.rescuedField && new RescuedData(file.name, timeZone);
      const batch = rescued || this.files.options.fixedColumns ? this.fittingValues(read, rescued) : read;
      const renamed = batch.schema.fields.map((own) => ({ ...own, name: this.find(own.name, true)?.name ?? own.name }));
      const wanted = renamed.flatMap(({ name }) => this.find(name) ?? []);
      let converted: Batch;
      try {
        converted = convertBatch({ ...batch, schema: struct(renamed) }, struct(wanted), { timeZone, firstRow });
      } catch (error) {
        throw error instanceof DeltaError
          ? new DataError(error.code, `${file.name}: ${error.message}`, { cause: error })
          : error;
      }
      const recorder = new OmissionRecorder();
      recorder.recordAdded(struct(renamed), converted.schema, converted.columns);
      const columns = new Map(wanted.map((field, i) => [field, converted.columns[i]]));
      yield this.assemble(file, batch.length, columns, recorder, rescued);
      firstRow += batch.length;
    }
  }

  /** A typed file's batch without the columns that the plan leaves out, and without the values that are rescued. */
  private fittingValues({ schema, length, columns }: Batch, rescued: RescuedData | undefined): Batch {
    const kept = schema.fields.flatMap((own, i) => {
      const wanted = this.find(own.name, true);
      const column = rescued?.withoutBadValues(columns[i], own, wanted?.type) ?? columns[i];
      return wanted ? [{ field: rescued ? wanted : own, column }] : [];
    });
    return { schema: struct(kept.map(({ field }) => field)), length, columns: kept.map(({ column }) => column) };
  }

  private async *textBatches(file: InputFile): AsyncGenerator<InputBatch> {
    const step = Math.ceil(MAX_BATCH_VALUES / (leafCount(this.schema) + 1));
    for await (const records of this.pass.recordsOf(file)) {
      for (let start = 0; start < records.rows.length; start += step) {
        const rows = records.rows.subarray(start, start + step);
        let batch: InputBatch;
        try {
          batch = this.textBatch(file, records, rows);
        } catch (error) {
          if (!(error instanceof AmbiguousValue) || this.plan.complete) throw error;
          // Runs the first pass after all. Earlier values could be read in only one way, so their batches stay right.
          this.plan = await planColumns(this.files, true);
          batch = this.textBatch(file, records, rows);
        }
        yield batch;
      }
    }
  }

  private textBatch(
    file: InputFile,
    { cells, cellsByName, dialect, malformed }: Records,
    rows: Int32Array,
  ): InputBatch {
    const rescued = this.rescuedField && new RescuedData(file.name, this.timeZone);
    if (malformed?.size) rescued?.addRecords(rows, malformed);
    const byField = cellsByField(cells, rows.length, cellsByName(rows), (member) => {
      const field = this.find(member.name, true);
      if (!field) rescued?.addCells(cells, member);
      if (field || member.unnamed || rescued || this.files.options.fixedColumns) return field;
      throw new DataError(
        "INPUT_CHANGED",
        `${file.name} changed while it was being read: ${excerpt(member.name)} is new.`,
      );
    });
    const columns = new Map<StructField, Column>();
    const recorder = new OmissionRecorder();
    for (const [field, values] of byField) {
      const own = recorder.field(field.name);
      const source = { cells, rows: values, ...this.readingOf(field, dialect) };
      let column: Column;
      try {
        column = columnFrom(source, field.type, own);
      } catch (error) {
        if (!rescued || !(error instanceof DeltaError)) throw error;
        column = columnFrom(rescued.withoutBadCells(source, field.type), field.type, own);
      }
      own.record(column, null, (row) => values[row] === 0);
      const isMissing = (valid: number, row: number): boolean =>
        valid === 0 && (values[row] !== 0 || !this.filledIn.has(field));
      const missing = this.required.has(field) ? (column.validity?.findIndex(isMissing) ?? -1) : -1;
      if (missing >= 0) {
        throw new DataError(
          "DELTA_NOT_NULL_CONSTRAINT_VIOLATED",
          `${cells.place(values[missing] || rows[missing])}, column ${excerpt(field.name)}: there is no value, but the column is NOT NULL.`,
        );
      }
      columns.set(field, column);
    }
    return this.assemble(file, rows.length, columns, recorder, rescued);
  }

  /** Adds what the file does not hold itself: its folders' values, its name, and nulls. */
  private assemble(
    file: InputFile,
    length: number,
    columns: Map<StructField, Column>,
    recorder: OmissionRecorder,
    rescued: RescuedData | undefined,
  ): InputBatch {
    const { fileNameColumn } = this.files.options;
    const constants = new Map(this.files.folderValuesOf(file));
    if (fileNameColumn !== undefined) constants.set(fileNameColumn, file.name);
    for (const [name, text] of constants) {
      const field = this.find(name, true);
      if (field === undefined || columns.has(field)) continue;
      const source = { cells: cellOf(text, file), rows: Int32Array.of(1), ...this.readingOf(field, FOLDER_DIALECT) };
      const fits = rescued?.takesConstant(source, field.type, length) !== true;
      const value = fits ? valueAt(columnFrom(source, field.type), field.type, 0) : null;
      columns.set(field, constantColumn(field.type, value, length));
    }
    if (rescued && this.rescuedField) columns.set(this.rescuedField, rescued.toColumn(length));
    const { schema } = this;
    for (const field of schema.fields)
      if (!columns.has(field)) recorder.field(field.name).mark(new Uint8Array(length).fill(1));
    return {
      omitted: recorder.omitted,
      schema,
      length,
      columns: schema.fields.map((field) => columns.get(field) ?? nullColumn(field.type, length)),
    };
  }

  /** How the field's values are read from text of this dialect. */
  private readingOf(field: StructField, dialect: string): Omit<CellColumn, "cells" | "rows"> {
    const { options } = this.files;
    const { conventions, isInferred = false } = this.plan.columns[this.positions.get(field) ?? -1];
    const written = conventions?.get(dialect) ?? givenConventions(options);
    const spelling = { ...written, timeZone: this.timeZone, raw: options.raw ?? false };
    return { name: field.name, spelling, isInferred, notes: this.notes };
  }
}

function leafCount({ fields }: StructType): number {
  return fields.reduce((sum, { type }) => sum + (isStruct(type) ? leafCount(type) : 1), 0);
}
