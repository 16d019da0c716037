// Reads a data file as table rows: with logical names and partition columns, and without deleted rows.

import { CorruptTableError } from "../../common/errors.js";
import type { AddFile } from "../../log/actions.js";
import { readDeletionVector } from "../../log/deletion-vectors/index.js";
import { physicalSchema } from "../../log/schema/mapping.js";
import { struct, type StructField, type StructType } from "../../log/schema/types.js";
import { referencedColumns, type Expression } from "../../log/skipping/expression-tree.js";
import { isRemote } from "../../log/storage.js";
import type { Batch, Column } from "../../log/values/column.js";
import { constantColumn } from "../columns/constant.js";
import { allRows, rowsWhere } from "../columns/take.js";
import { mapWindows, type Reserve } from "../parquet/read.js";
import type { FileWindow } from "../parquet/reading/file-window.js";
import type { OpenFile } from "../parquet/reading/open-file.js";
import { maskOfRange, shiftPositions } from "./positions.js";
import { mayHoldMatch } from "./prune.js";
import { RowFilter } from "./row-filter.js";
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
  private readonly rowFilter: RowFilter;
  /** The fields of `schema` and of the filter that come from the file, under their physical names. */
  private readonly stored: StructType;
  private readonly physicalFields: ReadonlyMap<string, StructField>;
  /** The same object each time for a set of fields, since what is derived from a schema is cached by it. */
  private readonly storedSchemas = new Map<StructType, StructType>();
  private readonly tracking: readonly StructField[];

  constructor(
    private readonly source: TableSource,
    private readonly request: FileRequest,
  ) {
    const { schema, config } = source.definition;
    this.isRemote = isRemote(source.log.folder.storage);
    this.tracking = request.tracking ? trackingFields(source.definition) : [];
    this.schema = struct([...request.fields, ...this.tracking]);

    const forFilter = new Set(request.filter ? referencedColumns(request.filter) : []);
    for (const { name } of request.fields) forFilter.delete(name);
    const wide = struct([...this.schema.fields, ...schema.fields.filter(({ name }) => forFilter.has(name))]);
    this.rowFilter = new RowFilter(this.schema, wide.fields, request.filter);

    const physical = physicalSchema(schema, config.mappingMode).fields;
    this.physicalFields = new Map(schema.fields.map(({ name }, i) => [name, physical[i]]));
    this.stored = this.storedSchemaOf(wide);
  }

  /**
   * The file's live rows that pass the filter; or, given `only`, the rows at those sorted positions, deleted or not.
   * `wantsFew` says that the caller may stop after the first rows.
   */
  async *read(
    file: DataFile,
    only?: Uint32Array,
    reserve?: Reserve,
    wantsFew?: boolean,
  ): AsyncGenerator<PositionedBatch, void> {
    const { source } = this;
    const { filter, skip = filter, signal } = this.request;
    const { folder, timeZone } = source.log;
    const deleted = !only && file.deletionVector ? await readDeletionVector(folder, file.deletionVector) : undefined;
    const { storage, path } = await folder.resolve(file.path);
    const parts = mapWindows(
      { storage, path, size: file.size },
      {
        schema: this.stored,
        byFieldId: source.definition.config.mappingMode === "id",
        keepRowGroup: skip && ((group): boolean => mayHoldMatch(source, skip, file, group)),
        timeZone,
        reserve,
        opened: file.opened,
        wantsFew,
        signal,
      },
      async (window) => {
        const { firstRow, length } = window;
        const named = only ?? deleted;
        const live = named && rowsWhere(maskOfRange(named, firstRow, length), only ? 1 : 0);
        const { batch, rows } = await this.rowFilter.apply(
          (schema, at) => this.columnsOf(file, window, schema, at),
          length,
          live,
        );
        return { batch, positions: () => shiftPositions(rows ?? allRows(length), firstRow), end: firstRow + length };
      },
    );
    let end = 0;
    for await (const part of parts) {
      end = part.end;
      if (part.batch.length > 0) yield part;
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

  private storedSchemaOf(schema: StructType): StructType {
    let stored = this.storedSchemas.get(schema);
    if (stored) return stored;
    const inFile = schema.fields.filter(({ name }) => !this.source.definition.partitionColumns.includes(name));
    stored = struct(inFile.map((field) => this.physicalFields.get(field.name) ?? field));
    this.storedSchemas.set(schema, stored);
    return stored;
  }

  /** Some of the table's columns, at the given rows of a window or at all of them. */
  private async columnsOf(
    file: DataFile,
    window: FileWindow,
    schema: StructType,
    rows: Uint32Array | undefined,
  ): Promise<Column[]> {
    const { definition, partitioning } = this.source;
    const { columns, length } = await window.read(this.storedSchemaOf(schema), rows);
    const tuple = partitioning.parse(file.partitionValues);
    const { firstRow } = window;
    let next = 0;
    return schema.fields.map((field) => {
      const partition = definition.partitionColumns.indexOf(field.name);
      if (partition >= 0) return constantColumn(field.type, tuple[partition], length);
      const [column, place] = [columns[next++], this.tracking.indexOf(field)];
      return place < 0 ? column : fillTracking(column, place, file, (row) => firstRow + (rows?.[row] ?? row));
    });
  }
}
