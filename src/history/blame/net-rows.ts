// The rows that a commit really removed and added. A row that it only carried to another file is on both sides, and
// each copy on one side cancels one on the other.

import { hasCode, UnsupportedError } from "../../../common/errors.js";
import { memoryBudget } from "../../../common/runtime.js";
import { readDeletionVector } from "../../../log/deletion-vectors/index.js";
import { sameType } from "../../../log/schema/compare-types.js";
import { findField, struct, type StructType } from "../../../log/schema/types.js";
import type { Expression } from "../../../log/skipping/expression-tree.js";
import type { Batch } from "../../../log/values/column.js";
import { batchBytes, concatBatches, filterBatch, isTooLarge } from "../../columns/batch.js";
import { splitFilter } from "../../scan/bind-filter.js";
import { NO_POSITIONS, withoutPositions } from "../../scan/positions.js";
import { readAhead } from "../../scan/read-ahead.js";
import { FileReader } from "../../scan/read-file.js";
import { trackingFields } from "../../scan/row-tracking.js";
import { alignFields, type FieldAlignment } from "../align.js";
import { sameColumns } from "../effect.js";
import { unmatched } from "../match-rows.js";
import type { CommitSide, TouchedFile } from "./commits.js";

/** Something of a commit's earlier side, and the same of its later side. */
export type Both<T> = readonly [before: T, after: T];

export function mapBoth<T, R>(both: Both<T>, map: (each: T, side: 0 | 1) => R): Both<R> {
  return [map(both[0], 0), map(both[1], 1)];
}

const MAX_HELD_BYTES = memoryBudget(256 * 2 ** 20);

/** Whether the work that threw this had more rows than can be held. */
export function isTooMany(error: unknown): boolean {
  return hasCode(error, "DIFF_TOO_LARGE") || isTooLarge(error);
}

/** Holds the batches of one side, within the memory budget. */
export class HeldRows {
  length = 0;
  private bytes = 0;
  private readonly batches: Batch[] = [];

  constructor(private readonly schema: StructType) {}

  add(batch: Batch): void {
    if (batch.length > 0) this.batches.push(batch);
    this.length += batch.length;
    this.bytes += batchBytes(batch);
    if (this.bytes > MAX_HELD_BYTES)
      throw new UnsupportedError("DIFF_TOO_LARGE", "There are too many rows to compare.");
  }

  joined(): Batch {
    return concatBatches(this.schema, this.batches.splice(0));
  }
}

/** How the columns of two sides are compared. A column that one side lacks is null there. */
export class SideColumns {
  /** By name. Undefined for a column whose two types share no value. */
  private readonly alignments: ReadonlyMap<string, FieldAlignment | undefined>;

  constructor(schemas: Both<StructType>) {
    const [before, after] = schemas;
    const forward = alignFields(before, after, ["none", "none"]);
    const backward = alignFields(after, before, ["none", "none"]);
    this.alignments = new Map([
      ...after.fields.map(({ name }, i) => [name, forward[i]] as const),
      ...before.fields.flatMap(({ name }, i) => {
        const dropped = findField(after, name) ? undefined : backward[i];
        return dropped ? [[name, { ...dropped, before: dropped.after, after: dropped.before }] as const] : [];
      }),
    ]);
  }

  get names(): string[] {
    return [...this.alignments.keys()];
  }

  /** Undefined if no row of one side can equal one of the other in these columns. */
  aligned(names: readonly string[]): FieldAlignment[] | undefined {
    const fields = names.map((name) => this.alignments.get(name));
    return fields.every((field) => field !== undefined) ? fields : undefined;
  }

  /** Without the rows that have an equal, in these columns, on the other side. */
  cancel(names: readonly string[], rows: Both<Batch>): Both<Batch> {
    const fields = rows.every(({ length }) => length > 0) ? this.aligned(names) : undefined;
    if (!fields) return rows;
    const masks = unmatched(fields, ...rows);
    return mapBoth(rows, (batch, side) => filterBatch(batch, masks[side]));
  }
}

/** The rows of one side to read. */
export interface FileSelection {
  readonly files: readonly TouchedFile[];
  readonly predicate?: Expression;
}

export interface NetRows {
  readonly rows: Both<Batch>;
  /** A side has enough rows, and there may be more. */
  readonly isPartial: boolean;
  /** Set if a file is gone: the added rows of its partition, each of which the commit may have written or only carried. */
  readonly undecided?: Batch;
}

/** Reads the two sides of one commit. */
export class CommitReader {
  readonly schemas: Both<StructType>;
  readonly columns: SideColumns;
  /** The table's columns, on either side. */
  readonly valueColumns: readonly string[];
  /** The hidden column with each row's id, if it is read. */
  readonly rowIdColumn: string | undefined;

  constructor(
    private readonly sides: Both<CommitSide>,
    wantsRowIds: boolean,
    private readonly signal: AbortSignal | undefined,
  ) {
    const tracking = mapBoth(sides, ({ layout }) => (wantsRowIds ? trackingFields(layout.definition) : []));
    const [before, after] = tracking.map((fields) => fields.at(0)?.name);
    this.rowIdColumn = before === after ? after : undefined;
    const hidden = this.rowIdColumn === undefined ? [] : tracking[1];
    this.schemas = mapBoth(sides, ({ layout }) => struct([...layout.schema.fields, ...hidden]));
    this.columns = new SideColumns(this.schemas);
    this.valueColumns = this.columns.names.filter((name) => !hidden.some((field) => field.name === name));
  }

  /** Rows cancel if they are equal in the `compared` columns. It may stop once a side has `enough` rows left. */
  async netRows(selections: Both<FileSelection>, compared: readonly string[], enough = Infinity): Promise<NetRows> {
    const newHolders = (): Both<HeldRows> => mapBoth(this.schemas, (schema) => new HeldRows(schema));
    const [net, undecided] = [newHolders(), new HeldRows(this.schemas[1])];
    const readers = mapBoth(selections, ({ predicate }, side) => this.readerOf(side, predicate));
    const hasEnough = (): boolean => net.some(({ length }) => length >= enough);
    let hasGap = false;
    for (const files of this.byPartition(selections)) {
      if (hasEnough()) break;
      const mayCancel = files.every(({ length }) => length > 0);
      const held = mayCancel ? newHolders() : net;
      const isGone = [false, false];
      for (const side of [0, 1] as const) {
        for await (const batch of this.read(readers[side], files[side])) {
          if (batch) held[side].add(batch);
          else hasGap = isGone[side] = true;
          if (!mayCancel && hasEnough()) break;
        }
      }
      if (!mayCancel) continue;
      const rows = mapBoth(held, (each) => each.joined());
      if (!isGone.includes(true)) this.columns.cancel(compared, rows).forEach((batch, side) => net[side].add(batch));
      else if (undecided.length < enough) undecided.add(rows[1]);
    }
    return {
      rows: mapBoth(net, (each) => each.joined()),
      isPartial: hasEnough(),
      undecided: hasGap ? undecided.joined() : undefined,
    };
  }

  /** Yields undefined for a file that is gone. Of a file that stayed, it gives the rows that the other side hides. */
  read(reader: FileReader, files: readonly TouchedFile[]): AsyncGenerator<Batch | undefined, void> {
    const { folder } = this.sides[0].layout.source.log;
    const hiddenIn = async ({ deletionVector }: TouchedFile): Promise<Uint32Array> =>
      deletionVector ? readDeletionVector(folder, deletionVector) : NO_POSITIONS;
    return readAhead(files, async function* (file) {
      try {
        const only = file.counterpart && withoutPositions(await hiddenIn(file.counterpart), await hiddenIn(file));
        if (only?.length === 0) return;
        for await (const { batch } of reader.read(file, only)) yield batch;
      } catch (error) {
        if (!hasCode(error, "FILE_NOT_FOUND")) throw error;
        yield undefined;
      }
    });
  }

  private readerOf(side: 0 | 1, predicate: Expression | undefined): FileReader {
    const { source, schema } = this.sides[side].layout;
    const filter = predicate && splitFilter(predicate, source.definition.partitionColumns).rows;
    const tracking = this.rowIdColumn !== undefined;
    return new FileReader(source, { fields: schema.fields, filter, tracking, signal: this.signal });
  }

  /** Equal rows lie in the same partition, so one partition at a time is enough to hold. */
  private byPartition(selections: Both<FileSelection>): Iterable<Both<readonly TouchedFile[]>> {
    const partitionings = mapBoth(this.sides, ({ layout }) => layout.source.partitioning);
    const lists = mapBoth(selections, ({ files }) => files);
    if (lists.some(({ length }) => length === 0) || !sameColumns(...partitionings, sameType)) return [lists];
    const groups = new Map<string, Both<TouchedFile[]>>();
    for (const [side, files] of lists.entries()) {
      for (const file of files) {
        const key = partitionings[side].keyOf(file.partitionValues);
        if (!groups.has(key)) groups.set(key, [[], []]);
        groups.get(key)?.[side].push(file);
      }
    }
    return groups.values();
  }
}
