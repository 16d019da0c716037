// Carries the rows of old data files over to a writer. A row group that is large enough and keeps all its rows stays one
// row group, in which only the columns that changed are encoded again.

import type { AddFile, PartitionValues } from "../../../log/actions.js";
import { numRecordsOf } from "../../../log/statistics/index.js";
import type { Batch } from "../../../log/values/column.js";
import { takeBatch } from "../../columns/batch.js";
import { RowGroupCopy } from "../../parquet/copying/group-copy.js";
import { fetchStoredGroup, matchFields, storedBytesOf, withRowGroups } from "../../parquet/copying/stored-group.js";
import type { RowGroup } from "../../parquet/format/metadata.js";
import { type OpenFile, openFile } from "../../parquet/reading/open-file.js";
import { readAhead } from "../../scan/read-ahead.js";
import type { FileReader } from "../../scan/read-file.js";
import type { Change } from "../change.js";
import type { DataWriter } from "./data-writer.js";

/** A row group is copied if it reaches either of these. Smaller ones are better joined with others. */
export interface LeastGroup {
  readonly rows: number;
  readonly bytes: number;
}

interface CopierOptions {
  readonly least: LeastGroup;
  /** Whether the caller may keep views of a batch. If not, `keepInPlace` frees it, which spares the garbage collector. */
  readonly sharesRows: boolean;
}

/** A row group is in memory while it is copied. */
const MAX_GROUP_BYTES = 64 * 2 ** 20;
const NO_CHANGES: ReadonlySet<number> = new Set();

/** The next live rows of a file. */
export interface CopiedRows {
  readonly batch: Batch;
  readonly partitionValues: PartitionValues;
  /** Shared by the batches of a row group. It has a copy for as long as that is being made. */
  readonly group: { copy: RowGroupCopy | undefined };
}

/** Every batch that `read` gives must go, in order, to `keepInPlace` or else `keepLoose`, whose calls must not overlap. */
export class RowCopier {
  /** `reader` reads every column of the table, and its row-tracking columns. */
  constructor(
    private readonly change: Change,
    private readonly reader: FileReader,
    private readonly writer: DataWriter,
    private readonly options: CopierOptions,
  ) {}

  async *read(file: AddFile): AsyncGenerator<CopiedRows, void> {
    if (file.deletionVector || !this.isLargeEnough(numRecordsOf(file.stats) ?? Infinity, file.size)) {
      return yield* this.batchesOf(file);
    }
    const { log, options } = this.change;
    const { schema, definition, options: layout, measured, dataColumnCount } = this.writer.layout;
    const opened = await openFile({
      ...(await log.folder.resolve(file.path)),
      size: file.size,
      signal: options.signal,
    });
    const runs = this.runsOf(opened.metadata.rowGroups, (group) => storedBytesOf(opened, group));
    if (!runs.some(({ isCopied }) => isCopied)) return yield* this.batchesOf(file, opened);

    const target = { schema, compression: layout.compression, measured };
    const context = { file: opened, byFieldId: definition.config.mappingMode === "id", timeZone: log.timeZone };
    // Partition values come from the log, and row ids are filled in, whatever the file holds.
    const matched = matchFields(context, target, dataColumnCount);
    const batchesOf = this.batchesOf.bind(this, file);
    yield* readAhead(runs, async function* ({ groups, isCopied }) {
      const stored = isCopied ? await fetchStoredGroup(context, groups[0], matched, target) : undefined;
      if (stored) yield* batchesOf(stored.context.file, new RowGroupCopy(stored, target));
      else yield* batchesOf(withRowGroups(opened, groups));
    });
  }

  /**
   * Writes all the rows, as `batch` has them. `changed` names its columns that differ from the file's; no partition
   * column may. False, with nothing written, if their row group is not being copied.
   */
  async keepInPlace(rows: CopiedRows, batch = rows.batch, changed = NO_CHANGES): Promise<boolean> {
    const { copy } = rows.group;
    if (!copy) return false;
    const { layout } = this.writer;
    const stored = layout.stored(batch);
    const places = layout.positions.flatMap((position, i) => (changed.has(position) ? i : []));
    if (!(await copy.add(stored, new Set(places)))) return false;
    if (!this.options.sharesRows) copy.free(stored);
    if (copy.isComplete) {
      const { rows: count, bytes } = copy;
      await this.writer.appendGroup(rows.partitionValues, { rows: count, bytes, encode: () => copy.encode() });
    }
    return true;
  }

  /** Writes the chosen rows, or all, among others. That ends the copy of their row group. */
  async keepLoose(rows: CopiedRows, chosen?: Uint32Array): Promise<void> {
    const { batch, partitionValues, group } = rows;
    const { copy } = group;
    group.copy = undefined;
    for await (const earlier of copy?.addedRows() ?? []) await this.writer.keep(partitionValues, earlier, undefined);
    // Buffered rows keep their whole batch in memory, so if few remain they are copied out at once.
    if (!chosen || 2 * chosen.length >= batch.length) await this.writer.keep(partitionValues, batch, chosen);
    else if (chosen.length > 0) await this.writer.keep(partitionValues, takeBatch(batch, chosen), undefined);
  }

  private isLargeEnough(rows: number, bytes: number): boolean {
    return rows >= this.options.least.rows || bytes >= this.options.least.bytes;
  }

  /** Each row group that may be copied on its own, and those between them together. */
  private runsOf(groups: readonly RowGroup[], sizeOf: (group: RowGroup) => number): Run[] {
    // With larger row groups the writer could close a file before it is half full.
    const most = Math.min(MAX_GROUP_BYTES, this.writer.targetSize / 2);
    const runs: Run[] = [];
    for (const group of groups.filter(({ rows }) => rows > 0)) {
      const size = sizeOf(group);
      const isCopied = size <= most && this.isLargeEnough(group.rows, size);
      const last = runs.at(-1);
      if (isCopied || !last || last.isCopied) runs.push({ groups: [group], size, isCopied });
      else {
        last.groups.push(group);
        last.size += size;
      }
    }
    return runs;
  }

  private async *batchesOf(file: AddFile, opened?: OpenFile, copy?: RowGroupCopy): AsyncGenerator<CopiedRows, void> {
    const { partitionValues } = file;
    const group = { copy };
    for await (const { batch } of this.reader.read({ ...file, opened })) yield { batch, partitionValues, group };
  }
}

interface Run {
  readonly groups: RowGroup[];
  size: number;
  readonly isCopied: boolean;
}
