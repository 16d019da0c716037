// A range of a file's rows whose pages are in memory or on a local disk, and from which any columns can be decoded.

import { DataError, DeltaError, messageOf } from "../../../common/errors.js";
import type { StructType } from "../../../log/schema/types.js";
import type { Batch, StructColumn } from "../../../log/values/column.js";
import type { LeafColumn } from "../format/schema.js";
import { decodeColumns } from "./decode-columns.js";
import { leavesRead } from "./decode-job.js";
import { ValueRangeError } from "./leaf-values.js";
import { asCorruptFile, type OpenFile, sourceUrl } from "./open-file.js";
import { type ProjectionContext, projectFile } from "./projection.js";
import { fetchPages, type Window } from "./windows.js";

/** Matches parquet-wasm's errors for running out of memory and for overflowing 32-bit offsets. */
const TOO_LARGE = /unreachable|overflow/i;

/** A window's size is only an estimate. This says that it proved too large for the decoder. */
export class WindowTooLargeError extends Error {}

export class FileWindow {
  /** The position of its first row in the file. */
  readonly firstRow: number;
  readonly length: number;

  /** `places` gives each leaf's place among the window's chunks, by its index in the file. */
  constructor(
    private readonly context: ProjectionContext,
    private readonly places: ReadonlyMap<LeafColumn["index"], number>,
    private readonly window: Window,
  ) {
    this.firstRow = window.firstRow;
    this.length = window.rows;
  }

  /** Decodes some of the fields that the file is read for. `picked` names rows of the window, in ascending order. */
  async read(schema: StructType, picked?: Uint32Array): Promise<Batch> {
    const { context, places, window } = this;
    const { shape, build } = projectFile(context, schema);
    const chunks = leavesRead(shape).map(({ index }) => window.chunks[places.get(index) ?? -1]);
    const length = picked?.length ?? this.length;
    let root: StructColumn = { layout: "struct", length, validity: null, children: [] };
    try {
      const job = { shape, chunks, rows: this.length, picked };
      if (chunks.length > 0) root = await decodeColumns(job, (some) => fetchPages(context.file, some));
    } catch (error) {
      if (error instanceof DeltaError || this.length === 1 || !TOO_LARGE.test(messageOf(error))) {
        throw asDecodingError(context.file, error);
      }
      throw new WindowTooLargeError();
    }
    const built = build(root);
    return { schema, length, columns: built.layout === "struct" ? built.children : [] };
  }

  halves(): FileWindow[] {
    const { chunks, rows, firstRow } = this.window;
    const half = rows >>> 1;
    const later = chunks.map((chunk) => ({ ...chunk, skip: chunk.skip + half }));
    return [
      { chunks, rows: half, firstRow },
      { chunks: later, rows: rows - half, firstRow: firstRow + half },
    ].map((part) => new FileWindow(this.context, this.places, part));
  }
}

function asDecodingError({ source }: OpenFile, error: unknown): DeltaError {
  if (!(error instanceof ValueRangeError)) return asCorruptFile(source, error);
  return new DataError(
    "PARQUET_VALUE_OUT_OF_RANGE",
    `In the Parquet file ${sourceUrl(source)}, ${error.message} for its type in the table. Rewrite the file, or widen the type.`,
  );
}
