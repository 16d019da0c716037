// Removes, replaces and inserts rows for delete, update and merge. It chooses between rewriting a file and giving it
// a deletion vector, keeps row ids, and writes change files.

import { prefetch } from "../../common/concurrency.js";
import { firstAtLeast } from "../../common/search.js";
import type { AddFile } from "../../log/actions.js";
import { encodeDeletionVectors, readDeletionVector } from "../../log/deletion-vectors/index.js";
import type { TableDefinition } from "../../log/metadata/definition.js";
import { struct } from "../../log/schema/types.js";
import { numRecordsOf, withWideBounds } from "../../log/statistics/index.js";
import type { Batch } from "../../log/values/column.js";
import { takeBatch } from "../columns/batch.js";
import { constantColumn, nullColumn } from "../columns/constant.js";
import { rowsWhere } from "../columns/take.js";
import type { ChangeType } from "../scan/change-sources.js";
import { CHANGE_TYPE } from "../scan/changes.js";
import { joinPositions, maskOfRange, NO_POSITIONS, shiftPositions } from "../scan/positions.js";
import { FileReader } from "../scan/read-file.js";
import { trackingFields } from "../scan/row-tracking.js";
import { sourceOf } from "../scan/table-source.js";
import type { Change } from "./change.js";
import { DataWriter, type FileOptions } from "./files/data-writer.js";
import { readDataFileFooter } from "./files/footer.js";
import { type CopiedRows, type LeastGroup, RowCopier } from "./files/row-copier.js";
import { Replacements } from "./replacements.js";

export interface EditorOptions extends FileOptions {
  /** Whether the commit has change files. If it has any, they must hold every one of its changes. */
  readonly changeFiles: boolean;
}

/** The rows to take out of one file. */
export interface Removal {
  /** The positions of live rows in the file, sorted. */
  readonly positions: Uint32Array;
  /**
   * Gets the rows as they were, in order and a batch at a time: the table's columns, then its row-tracking columns if it
   * has any. `offset` counts the removed rows before the batch.
   */
  readonly onRemoved?: (rows: Batch, offset: number, replace: Replace) => Promise<void>;
}

/** Adds the new form of removed rows, row for row. `places` says where each is in the batch that `onRemoved` got. */
export type Replace = (places: Uint32Array, before: Batch, after: Batch) => Promise<void>;

/** The rest of a removal, once the reads that can run ahead are done. */
type Edit = () => Promise<void>;

interface MaskedFile {
  readonly file: AddFile;
  readonly numRecords: number;
  readonly deleted: Uint32Array;
}

/** Deleted positions held before their vectors are written out. */
const MASKED_ROWS = 2 ** 23;
/** Files that are read while one is edited. Each holds its positions and one batch of rows. */
const FILES_AHEAD = { least: 2, most: 8, bytes: 16 * 2 ** 20 };
/** An edit leaves row groups the size they are, unless they are tiny. */
const LEAST_COPIED: LeastGroup = { rows: 10_000, bytes: 2 ** 19 };

/** Calls must not overlap. The actions reach the change at `finish`. */
export class RowEditor {
  /** Unchanged rows written again because their file was. */
  copiedRows = 0;
  /** Deletion vectors that came and went. One that replaces another counts in all three, as in Spark. */
  readonly vectors = { added: 0, updated: 0, removed: 0 };
  /** The files that left the table, unlike those that only got a deletion vector. */
  readonly dropped: AddFile[] = [];
  /** Time spent editing and writing, as against waiting for rows to be found. */
  rewriteMs = 0;
  /** The data files written, once finished. */
  written: AddFile[] = [];
  private readonly reader: FileReader;
  private data: Promise<DataWriter> | undefined;
  private copier: RowCopier | undefined;
  private changes: DataWriter | undefined;
  private masked: MaskedFile[] = [];
  private maskedRows = 0;

  constructor(
    private readonly change: Change,
    private readonly definition: TableDefinition,
    private readonly options: EditorOptions,
  ) {
    const request = { fields: definition.schema.fields, tracking: true, signal: change.options.signal };
    this.reader = new FileReader(sourceOf(change.log, definition), request);
  }

  /** Removes a whole file, unread. */
  removeFile(file: AddFile): void {
    this.change.remove([file]);
    this.dropped.push(file);
    if (file.deletionVector) this.vectors.removed += 1;
  }

  /** Removes from each file the rows that `find` names. It runs for several files at once; `onRemoved` never does. */
  async removeRows(files: readonly AddFile[], find: (file: AddFile) => Promise<Removal>): Promise<void> {
    const largest = files.reduce((most, { size }) => Math.max(most, size), 1);
    const ahead = Math.min(FILES_AHEAD.most, Math.max(FILES_AHEAD.least, Math.floor(FILES_AHEAD.bytes / largest)));
    for await (const edit of prefetch(files, ahead, async (file) => this.prepare(file, await find(file)))) {
      if (edit) await this.timed(edit);
    }
  }

  /** Adds new rows that have passed the table's rules. Call it after the removals: alone, new rows need no change file. */
  async insert(rows: Batch): Promise<void> {
    await this.timed(async () => {
      await this.write(rows);
      if (this.changes) await this.recordChanges(rows, "insert");
    });
  }

  /** Puts rows in the change files, if the commit has them. */
  async recordChanges(rows: Batch, type: ChangeType): Promise<void> {
    if (!this.options.changeFiles || rows.length === 0) return;
    const { fields } = this.definition.schema;
    const { length } = rows;
    this.changes ??= await DataWriter.open(this.change, this.definition, {
      ...this.options,
      kind: "changes",
      extraFields: [CHANGE_TYPE],
    });
    const columns = [...rows.columns.slice(0, fields.length), constantColumn("string", type, length)];
    await this.changes.write({ schema: struct([...fields, CHANGE_TYPE]), length, columns });
  }

  finish(): Promise<void> {
    return this.timed(() => this.closeFiles());
  }

  private async timed(work: () => Promise<void>): Promise<void> {
    const start = performance.now();
    await work();
    this.rewriteMs += performance.now() - start;
  }

  private async closeFiles(): Promise<void> {
    await this.writeVectors();
    this.written = (await (await this.data)?.finish()) ?? [];
    for (const file of this.written) this.change.adds.push(file);
    for (const { path, partitionValues, size } of (await this.changes?.finish()) ?? []) {
      this.change.changeFiles.push({ path, partitionValues, size, dataChange: false });
    }
  }

  private async write(rows: Batch): Promise<void> {
    if (rows.length > 0) await (await this.writer()).write(rows);
  }

  private writer(): Promise<DataWriter> {
    return (this.data ??= DataWriter.open(this.change, this.definition, {
      ...this.options,
      extraFields: trackingFields(this.definition),
    }));
  }

  /** Records the change of some rows, and gives them as they are to be written. Each keeps its id. */
  private async revise(before: Batch, after: Batch): Promise<Batch> {
    await this.recordChanges(before, "update_preimage");
    await this.recordChanges(after, "update_postimage");
    const ids = before.columns.at(this.definition.schema.fields.length);
    const tracking = ids ? [ids, nullColumn("long", after.length)] : [];
    return { schema: this.reader.schema, length: after.length, columns: [...after.columns, ...tracking] };
  }

  /** Writes the new rows among others, wherever their partition is. */
  private readonly replaceLoose: Replace = async (_, before, after) => this.write(await this.revise(before, after));

  private async prepare(file: AddFile, removal: Removal): Promise<Edit | undefined> {
    const { positions, onRemoved } = removal;
    if (positions.length === 0) return undefined;
    const { folder } = this.change.log;
    const before = file.deletionVector ? await readDeletionVector(folder, file.deletionVector) : NO_POSITIONS;
    const deleted = before.length === 0 ? positions : joinPositions([before, positions]).sort();
    const numRecords = await this.countRows(file, deleted);
    const emptied = deleted.length === numRecords;
    // Rows that all go may all come back changed, so some of their columns may yet be copied.
    if (emptied ? onRemoved : !this.definition.config.deletionVectors) {
      const writer = await this.writer();
      const copier = (this.copier ??= new RowCopier(this.change, this.reader, writer, {
        least: LEAST_COPIED,
        sharesRows: this.options.changeFiles,
      }));
      const parts = await started(copier.read(file));
      return () => {
        this.removeFile(file);
        return this.rewrite(copier, parts, ranksOf(positions, before), removal);
      };
    }
    const parts = onRemoved ? await started(this.reader.read(file, positions)) : [];
    return async () => {
      let offset = 0;
      for await (const { batch } of parts) {
        await onRemoved?.(batch, offset, this.replaceLoose);
        offset += batch.length;
      }
      if (emptied) this.removeFile(file);
      else await this.addDeletionVector({ file, numRecords, deleted });
    };
  }

  /** The log's row count is trusted only if some rows remain. Dropping the whole file needs the footer's count. */
  private async countRows(file: AddFile, deleted: Uint32Array): Promise<number> {
    const logged = numRecordsOf(file.stats) ?? 0;
    if (logged > deleted.length && logged > deleted[deleted.length - 1]) return logged;
    return (await readDataFileFooter(this.change.log.folder, file)).numRecords;
  }

  /** `ranks` gives the rows that go by their place among the file's live rows, which `parts` holds. */
  private async rewrite(
    copier: RowCopier,
    parts: AsyncIterable<CopiedRows>,
    ranks: Uint32Array,
    { onRemoved }: Removal,
  ): Promise<void> {
    let [first, offset] = [0, 0];
    for await (const part of parts) {
      const { batch } = part;
      const end = firstAtLeast(ranks, first + batch.length);
      const gone = shiftPositions(ranks.subarray(offset, end), -first);
      const giveOut = async (replace: Replace): Promise<void> => {
        if (gone.length > 0) await onRemoved?.(takeBatch(batch, gone), offset, replace);
      };
      if (part.group.copy) await this.editInPlace(copier, part, gone, giveOut);
      else {
        await copier.keepLoose(part, rowsBut(gone, batch.length));
        await giveOut(this.replaceLoose);
      }
      this.copiedRows += batch.length - gone.length;
      first += batch.length;
      offset = end;
    }
  }

  /** Puts the new rows where the old ones were, unless some row is deleted or leaves the partition. */
  private async editInPlace(
    copier: RowCopier,
    part: CopiedRows,
    gone: Uint32Array,
    giveOut: (replace: Replace) => Promise<void>,
  ): Promise<void> {
    const replacements = new Replacements();
    const writeLoose = async (): Promise<void> => {
      for (const rows of replacements.release()) await this.write(rows);
    };
    await giveOut(async (places, before, after) => {
      const rows = new Uint32Array(places.length);
      for (let i = 0; i < rows.length; i++) rows[i] = gone[places[i]];
      replacements.add(rows, before, await this.revise(before, after));
      if (replacements.isFull) await writeLoose();
    });
    const { changed, count } = replacements;
    const stays = count === gone.length && !(await this.writer()).layout.partitionPositions.some((i) => changed.has(i));
    if (stays && (await copier.keepInPlace(part, replacements.applyTo(part.batch), changed))) return;
    await copier.keepLoose(part, rowsBut(gone, part.batch.length));
    await writeLoose();
  }

  private async addDeletionVector(masked: MaskedFile): Promise<void> {
    this.change.remove([masked.file]);
    this.vectors.added += 1;
    if (masked.file.deletionVector) {
      this.vectors.updated += 1;
      this.vectors.removed += 1;
    }
    this.masked.push(masked);
    this.maskedRows += masked.deleted.length;
    if (this.maskedRows > MASKED_ROWS) await this.writeVectors();
  }

  private async writeVectors(): Promise<void> {
    const { masked } = this;
    if (masked.length === 0) return;
    this.masked = [];
    this.maskedRows = 0;
    const { path, bytes, descriptors } = encodeDeletionVectors(masked.map(({ deleted }) => deleted));
    await this.change.staged.put(path, bytes);
    masked.forEach(({ file, numRecords }, i) => {
      const stats = withWideBounds(file.stats, numRecords);
      this.change.adds.push({ ...file, dataChange: true, stats, deletionVector: descriptors[i] });
    });
  }
}

/** Undefined stands for all rows. */
function rowsBut(gone: Uint32Array, length: number): Uint32Array | undefined {
  return gone.length === 0 ? undefined : rowsWhere(maskOfRange(gone, 0, length), 0);
}

function ranksOf(positions: Uint32Array, deleted: Uint32Array): Uint32Array {
  if (deleted.length === 0) return positions;
  let passed = 0;
  return positions.map((position) => {
    while (passed < deleted.length && deleted[passed] < position) passed++;
    return position - passed;
  });
}

/** Starts reading, and gives all the parts once the first has arrived. */
async function started<T>(parts: AsyncGenerator<T, void>): Promise<AsyncIterable<T>> {
  const first = await parts.next();
  return (async function* (): AsyncGenerator<T, void> {
    if (first.done) return;
    yield first.value;
    yield* parts;
  })();
}
