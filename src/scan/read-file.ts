// Reads a data file as table rows: with logical names and partition columns, and without deleted rows.

import { CorruptTableError } from "../../common/errors.js";
import type { AddFile } from "../../log/actions.js";
import { readDeletionVector } from "../../log/deletion-vectors/index.js";
import { physicalSchema } from "../../log/schema/mapping.js";
import { struct, type StructField, type StructType } from "../../log/schema/types.js";
import { referencedColumns, type Expression } from "../../log/skipping/expression-tree.js";
import { isRemote } from "../../log/storage.js";
import type { Batch } from "../../log/values/column.js";
import { selectColumns, takeBatch } from "../columns/batch.js";
import { constantColumn } from "../columns/constant.js";
import { allRows, rowsWhere } from "../columns/take.js";
import { matchMask } from "../expressions/evaluate.js";
import { type Reserve, readParquet } from "../parquet/read.js";
import type { OpenFile } from "../parquet/reading/open-file.js";
import { maskOfRange, shiftPositions } from "./positions.js";
import { mayHoldMatch } from "./prune.js";
import { fillTracking, trackingFields } from "./row-tracking.js";
import type { TableSource } from "./table-source.js";

/** The fields of an add, remove or cdc action that reading needs. */
export type DataFile = Pick<
  AddFile,
  "path" | "size" | "partitionValues" | "deletionVector" | "baseRowId" | "defaultRowCommitVersion"
> & {
  /** The Parquet file, or some of its row groups, if the caller has opened it. */
  readonly opened?: OpenFile;
};

export interface FileRequest {
  /** Fields of the table, in the order wanted. Any other field is read from the file under its own name. */
  readonly fields: readonly StructField[];
  /** Only rows for which this is true. It may name columns that `fields` leaves out. */
  readonly filter?: Expression;
  /** Skips row groups by their statistics, instead of `filter`. It is not evaluated on rows. */
  readonly skip?: Expression;
  /** Adds the table's row-tracking columns, if it has any, after `fields`. */
  readonly tracking?: boolean;
  readonly signal?: AbortSignal;
}

export interface PositionedBatch {
  readonly batch: Batch;
  /** Each row's position in the file, counting deleted rows too. */
  positions(): Uint32Array;
}

/** Reads any number of files for one request. */
export class FileReader {
  /** The schema of every batch. */
  readonly schema: StructType;
  /** The table is behind a network, where each request costs a round trip. */
  readonly isRemote: boolean;
  /** `schema`, then the columns that only the filter needs. */
  private readonly wide: StructType;
  /** The fields of `wide` that come from the file, under their physical names. */
  private readonly stored: StructType;
  /** For each wide field: its place in the partition tuple, or -1. */
  private readonly partitionIndexes: readonly number[];
  private readonly trackingCount: number;

  constructor(
    private readonly source: TableSource,
    private readonly request: FileRequest,
  ) {
    const { schema, partitionColumns, config } = source.definition;
    this.isRemote = isRemote(source.log.folder.storage);
    const tracking = request.tracking ? trackingFields(source.definition) : [];
    this.trackingCount = tracking.length;
    this.schema = struct([...request.fields, ...tracking]);

    const forFilter = new Set(request.filter ? referencedColumns(request.filter) : []);
    for (const { name } of request.fields) forFilter.delete(name);
    this.wide = struct([...this.schema.fields, ...schema.fields.filter(({ name }) => forFilter.has(name))]);

    const physicalFields = physicalSchema(schema, config.mappingMode).fields;
    const physical = new Map(schema.fields.map(({ name }, i) => [name, physicalFields[i]]));
    this.partitionIndexes = this.wide.fields.map(({ name }) => partitionColumns.indexOf(name));
    const inFile = this.wide.fields.filter((_, i) => this.partitionIndexes[i] < 0);
    this.stored = struct(inFile.map((field) => physical.get(field.name) ?? field));
  }

  /** The file's live rows that pass the filter; or, given `only`, the rows at those sorted positions, deleted or not. */
  async *read(file: DataFile, only?: Uint32Array, reserve?: Reserve): AsyncGenerator<PositionedBatch, void> {
    const { source } = this;
    const { filter, skip = filter, signal } = this.request;
    const { folder, timeZone } = source.log;
    const deleted = !only && file.deletionVector ? await readDeletionVector(folder, file.deletionVector) : undefined;
    const { storage, path } = await folder.resolve(file.path);
    const parts = readParquet(
      { storage, path, size: file.size },
      {
        schema: this.stored,
        byFieldId: source.definition.config.mappingMode === "id",
        keepRowGroup: skip && ((group): boolean => mayHoldMatch(source, skip, file, group)),
        timeZone,
        reserve,
        opened: file.opened,
        signal,
      },
    );
    let end = 0;
    for await (const { batch, firstRow } of parts) {
      end = firstRow + batch.length;
      const wide = this.assemble(file, batch, firstRow);
      let rows = only && rowsWhere(maskOfRange(only, firstRow, batch.length));
      if (deleted) rows = rowsWhere(maskOfRange(deleted, firstRow, batch.length), 0);
      // The filter never sees a deleted row, which might make it fail.
      if (filter) rows = matchingRows(filter, wide, rows);
      const columns = wide.columns.slice(0, this.schema.fields.length);
      const result = rowsOf({ schema: this.schema, length: wide.length, columns }, rows, firstRow);
      if (result.batch.length > 0) yield result;
      if (only && end > (only.at(-1) ?? -1)) return;
    }
    const last = (only ?? deleted)?.at(-1);
    if (!skip && last !== undefined && last >= end) {
      throw new CorruptTableError(
        "DELTA_DELETION_VECTOR_OUT_OF_RANGE",
        `A deletion vector names row ${last} of ${file.path}, which has only ${end} rows.`,
      );
    }
  }

  private assemble(file: DataFile, stored: Batch, firstRow: number): Batch {
    const { length } = stored;
    const tuple = this.source.partitioning.parse(file.partitionValues);
    let next = 0;
    const columns = this.partitionIndexes.map((partition, i) =>
      partition < 0 ? stored.columns[next++] : constantColumn(this.wide.fields[i].type, tuple[partition], length),
    );
    if (this.trackingCount > 0) {
      const at = this.request.fields.length;
      columns.splice(at, this.trackingCount, ...fillTracking(columns.slice(at), file, firstRow));
    }
    return { schema: this.wide, length, columns };
  }
}

/** Undefined stands for all rows. */
function matchingRows(filter: Expression, batch: Batch, among: Uint32Array | undefined): Uint32Array | undefined {
  if (!among) {
    const mask = matchMask(filter, batch);
    return mask.includes(0) ? rowsWhere(mask) : undefined;
  }
  const candidates = takeBatch(selectColumns(batch, referencedColumns(filter)), among);
  return rowsWhere(matchMask(filter, candidates)).map((row) => among[row]);
}

function rowsOf(batch: Batch, rows: Uint32Array | undefined, firstRow: number): PositionedBatch {
  return {
    batch: rows ? takeBatch(batch, rows) : batch,
    positions: () => shiftPositions(rows ?? allRows(batch.length), firstRow),
  };
}
