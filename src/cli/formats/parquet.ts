// Batches as Parquet.

import type { StructType } from "../../../log/schema/types.js";
import type { Batch } from "../../../log/values/column.js";
import { batchBytes, concatBatches } from "../../columns/batch.js";

const ROW_GROUP_BYTES = 32 << 20;

export async function* parquetBytes(schema: StructType, batches: AsyncIterable<Batch>): AsyncGenerator<Uint8Array> {
  const { encodeRowGroup, ParquetFileBuilder } = await import("../../parquet/write.js");
  const file = new ParquetFileBuilder();
  const waiting: Batch[] = [];
  let size = 0;
  const rowGroup = async (): Promise<Uint8Array> => {
    size = 0;
    return file.append(await encodeRowGroup(concatBatches(schema, waiting.splice(0)), { compression: "snappy" }));
  };
  for await (const batch of batches) {
    waiting.push(batch);
    size += batchBytes(batch);
    if (size >= ROW_GROUP_BYTES) yield await rowGroup();
  }
  // A file without rows still needs its schema, which comes with a row group.
  if (waiting.length > 0 || file.size === 0) yield await rowGroup();
  yield file.finish();
}
