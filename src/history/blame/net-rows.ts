// The rows that a commit really removed and added. A row that it only carried to another file is on both sides, and
// each copy on one side cancels one on the other.

import { hasCode } from "../../../common/errors.js";
import { readDeletionVector } from "../../../log/deletion-vectors/index.js";
import { sameType } from "../../../log/schema/compare-types.js";
import { findField, struct, type StructType } from "../../../log/schema/types.js";
import type { Expression } from "../../../log/skipping/expression-tree.js";
import type { Batch } from "../../../log/values/column.js";
import { filterBatch, selectColumns, sliceBatch } from "../../columns/batch.js";
import { decodeStrings } from "../../columns/text.js";
import { hashRows } from "../../operations/merge/hash.js";
import { splitFilter } from "../../scan/bind-filter.js";
import { CHANGE_TYPE } from "../../scan/changes.js";
import { NO_POSITIONS, withoutPositions } from "../../scan/positions.js";
import { readAhead } from "../../scan/read-ahead.js";
import { FileReader } from "../../scan/read-file.js";
import { trackingFields } from "../../scan/row-tracking.js";
import { alignFields, type FieldAlignment } from "../align.js";
import { sameColumns } from "../effect.js";
import { unmatched } from "../match-rows.js";
import type { CommitSide, TouchedFile } from "./commits.js";
import { HeldRows } from "./held-rows.js";

/** Something of a commit's earlier side, and the same of its later side. */
export type Both<T> = readonly [before: T, after: T];

export function mapBoth<T, R>(both: Both<T>, map: (each: T, side: 0 | 1) => R): Both<R> {
  return [map(both[0], 0), map(both[1], 1)];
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

  /** One of `count` shares of a side's rows. Rows that are equal in these columns are in the same share on both sides. */
  shareOf(names: readonly string[], side: 0 | 1, batch: Batch, share: number, count: number): Batch {
    const fields = names.flatMap((name) => this.alignments.get(name) ?? []);
    const columns = fields.map((field) => field[side === 0 ? "before" : "after"](batch.columns, batch.length));
    const mask = new Uint8Array(batch.length);
    hashRows(columns, batch.length).forEach((hash, row) => (mask[row] = Number((hash >>> 8) % count === share)));
    return filterBatch(batch, mask);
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

type PartitionFiles = Both<readonly TouchedFile[]>;

/** A step in reading a partition: rows of one side, a file that is gone, or its end. */
type Reading = { readonly partition: PartitionFiles } & (
  { readonly kind: "rows"; readonly side: 0 | 1; readonly batch: Batch } | { readonly kind: "gone" | "end" }
);

/** A partition that is too large to hold is read again for each share of it, up to this many times. */
const MAX_PASSES = 16;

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

  /**
   * Rows cancel if they are equal in the `compared` columns. It may stop once a side has the `wanted` number of rows left,
   * or only the `needed` number if they are large.
   */
  async netRows(
    selections: Both<FileSelection>,
    compared: readonly string[],
    { needed = Infinity, wanted = Infinity } = {},
  ): Promise<NetRows> {
    const [net, undecided] = [this.newHolders(), new HeldRows(this.schemas[1])];
    const readers = mapBoth(selections, ({ predicate }, side) => this.readerOf(side, predicate));
    const hasEnough = (): boolean => net.some(({ length, isLarge }) => length >= (isLarge ? needed : wanted));
    const keep = (batch: Batch, side: number): void => net[side].add(sliceBatch(batch, 0, wanted));
    let held = this.newHolders(MAX_PASSES);
    const incomplete = new Set<PartitionFiles>();
    for await (const step of this.readPartitions(readers, this.byPartition(selections))) {
      const { partition } = step;
      const mayCancel = partition.every(({ length }) => length > 0);
      if (step.kind === "gone") incomplete.add(partition);
      else if (step.kind === "rows" && mayCancel) held[step.side].add(step.batch);
      else if (step.kind === "rows") keep(step.batch, step.side);
      else if (mayCancel) {
        const passes = Math.max(...held.map((each) => each.passes));
        const whole = mapBoth(held, (each) => each.joined());
        held = this.newHolders(MAX_PASSES);
        for (let pass = 0; pass < passes && !hasEnough() && !incomplete.has(partition); pass++) {
          const rows = passes === 1 ? whole : await this.readShare(readers, partition, compared, pass, passes);
          if (rows) this.columns.cancel(compared, rows).forEach(keep);
          else incomplete.add(partition);
        }
        if (incomplete.has(partition) && undecided.length < needed) undecided.add(whole[1]);
      }
      if (hasEnough()) break;
    }
    return {
      rows: mapBoth(net, (each) => each.joined()),
      isPartial: hasEnough(),
      undecided: incomplete.size > 0 ? undecided.joined() : undefined,
    };
  }

  /** Yields undefined for a file that is gone. */
  read(reader: FileReader, files: readonly TouchedFile[]): AsyncGenerator<Batch | undefined, void> {
    return readAhead(files, (file) => this.readFile(reader, file), { wantsAll: true });
  }

  private newHolders(maxPasses?: number): Both<HeldRows> {
    return mapBoth(this.schemas, (schema) => new HeldRows(schema, maxPasses));
  }

  /** Undefined if a file is gone. */
  private async readShare(
    readers: Both<FileReader>,
    partition: PartitionFiles,
    compared: readonly string[],
    share: number,
    count: number,
  ): Promise<Both<Batch> | undefined> {
    const held = this.newHolders();
    for await (const step of this.readPartitions(readers, [partition])) {
      if (step.kind === "gone") return undefined;
      if (step.kind === "rows")
        held[step.side].add(this.columns.shareOf(compared, step.side, step.batch, share, count));
    }
    return mapBoth(held, (each) => each.joined());
  }

  /** Files are fetched ahead across sides and partitions, so that a store's round trips overlap. */
  private readPartitions(
    readers: Both<FileReader>,
    partitions: readonly PartitionFiles[],
  ): AsyncGenerator<Reading, void> {
    const tasks = partitions.flatMap((partition) =>
      ([0, 1] as const)
        .flatMap((side) => partition[side].map((file) => ({ partition, side, file, size: file.size })))
        .map((task, i, { length }) => ({ ...task, isLast: i === length - 1 })),
    );
    const readFile = this.readFile.bind(this);
    return readAhead(
      tasks,
      async function* ({ partition, side, file, isLast }): AsyncGenerator<Reading, void> {
        for await (const batch of readFile(readers[side], file)) {
          yield batch ? { kind: "rows", partition, side, batch } : { kind: "gone", partition };
        }
        if (isLast) yield { kind: "end", partition };
      },
      { wantsAll: tasks.some(({ side }) => side !== tasks[0].side) },
    );
  }

  /** Yields undefined if the file is gone. Of a file that stayed, it gives the rows that the other side hides. */
  private async *readFile(reader: FileReader, file: TouchedFile): AsyncGenerator<Batch | undefined, void> {
    const { folder } = this.sides[0].layout.source.log;
    const hiddenIn = async ({ deletionVector }: TouchedFile): Promise<Uint32Array> =>
      deletionVector ? readDeletionVector(folder, deletionVector) : NO_POSITIONS;
    const { counterpart, changeTypes } = file;
    try {
      const only = counterpart && withoutPositions(...(await Promise.all([hiddenIn(counterpart), hiddenIn(file)])));
      if (only?.length === 0) return;
      for await (const { batch } of reader.read(file, only)) yield changeTypes ? ofTypes(batch, changeTypes) : batch;
    } catch (error) {
      if (!hasCode(error, "FILE_NOT_FOUND")) throw error;
      yield undefined;
    }
  }

  /** Reads the rows of a side's files for which a predicate holds. */
  readerOf(side: 0 | 1, predicate?: Expression, fields = this.sides[side].layout.schema.fields): FileReader {
    const { layout, files } = this.sides[side];
    const filter = predicate && splitFilter(predicate, layout.source.definition.partitionColumns).rows;
    const tracking = this.rowIdColumn !== undefined;
    if (files.at(0)?.changeTypes) fields = [...fields, CHANGE_TYPE];
    return new FileReader(layout.source, { fields, filter, tracking, signal: this.signal });
  }

  /** Equal rows lie in the same partition, so one partition at a time is enough to hold. */
  private byPartition(selections: Both<FileSelection>): PartitionFiles[] {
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
    return [...groups.values()];
  }
}

/** The rows of a change file that have one of these types, without the last column, which holds the type. */
function ofTypes(batch: Batch, wanted: readonly string[]): Batch {
  const column = batch.columns.at(-1);
  const types = column?.layout === "bytes" ? decodeStrings(column) : [];
  const mask = Uint8Array.from(types, (type) => Number(wanted.some((each) => each === type)));
  const names = batch.schema.fields.slice(0, -1).map(({ name }) => name);
  return filterBatch(selectColumns(batch, names), mask);
}
