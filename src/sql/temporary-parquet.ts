// Hands rows to DuckDB as a temporary Parquet file, so that they need not fit in memory.

import { open } from "node:fs/promises";
import { messageOf, StorageError } from "../../common/errors.js";
import { field, struct, type StructField } from "../../log/schema/types.js";
import type { Batch } from "../../log/values/column.js";
import { batchBytes, concatBatches } from "../columns/batch.js";
import { encodeRowGroup, ParquetFileBuilder } from "../parquet/write.js";
import { withoutPadding } from "./chars.js";
import type { Database } from "./database.js";
import { duckdbLiteral } from "./text.js";

const GROUP_ROWS = 131_072;
const GROUP_BYTES = 16 << 20;

/** Writes at least `limit` of the rows, as the columns c0, c1, ..., and gives the call that reads them. */
export async function toParquet(
  database: Database,
  fields: readonly StructField[],
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  limit: number,
): Promise<string> {
  const schema = struct(fields.map(({ type }, i) => field(`c${i}`, type)));
  const path = database.newFile();
  const builder = new ParquetFileBuilder();
  const file = await open(path, "wx").catch(temporaryFileFailed);
  try {
    const waiting: Batch[] = [];
    let [total, rows, bytes] = [0, 0, 0];
    const flush = async (): Promise<void> => {
      const group = await encodeRowGroup(concatBatches(schema, waiting.splice(0)), {
        compression: "snappy",
        parallel: false,
      });
      await file.appendFile(builder.append(group)).catch(temporaryFileFailed);
      rows = bytes = 0;
    };
    for await (const batch of batches) {
      waiting.push(withoutPadding(batch));
      total += batch.length;
      rows += batch.length;
      bytes += batchBytes(batch);
      if (total >= limit) break;
      if (rows >= GROUP_ROWS || bytes >= GROUP_BYTES) await flush();
    }
    // The schema comes with a row group, so a file without rows has an empty one.
    if (waiting.length > 0 || total === 0) await flush();
    await file.appendFile(builder.finish()).catch(temporaryFileFailed);
  } finally {
    await file.close();
  }
  return `read_parquet(${duckdbLiteral(path)}, hive_partitioning = false)`;
}

function temporaryFileFailed(cause: unknown): never {
  throw new StorageError(
    "TEMPORARY_FILE_FAILED",
    `The query's rows could not be written to a temporary file: ${messageOf(cause)}. Set TMPDIR to a folder with room.`,
    { cause },
  );
}
