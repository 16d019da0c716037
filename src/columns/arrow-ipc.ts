// Arrow's IPC bytes. apache-arrow is slow to load, so that waits for the first call.

import { joinBytes } from "../../common/bytes.js";
import type { StructType } from "../../log/schema/types.js";
import type { Batch } from "../../log/values/column.js";
import type { ArrowTable } from "./arrow/shape.js";
import { concatBatches } from "./batch.js";

/** Arrow's file format has an index at its end. Its stream format can be read as it arrives. */
export async function* arrowBytes(
  schema: StructType,
  batches: AsyncIterable<Batch>,
  asFile: boolean,
): AsyncGenerator<Uint8Array, void> {
  const [arrow, { toRecordBatch }] = await Promise.all([import("apache-arrow"), import("./arrow.js")]);
  const written: Uint8Array[] = [];
  class Collector extends arrow.AsyncByteQueue {
    override write(bytes: Uint8Array): void {
      written.push(bytes);
    }
  }
  const writer = asFile ? new arrow.RecordBatchFileWriter() : new arrow.RecordBatchStreamWriter();
  writer.reset(new Collector(), toRecordBatch(concatBatches(schema, [])).schema);
  for await (const batch of batches) {
    writer.write(toRecordBatch({ ...batch, schema }));
    yield joinBytes(written.splice(0));
  }
  writer.finish();
  yield joinBytes(written);
}

export async function fromArrowBytes(bytes: Uint8Array): Promise<ArrowTable> {
  return (await import("apache-arrow")).tableFromIPC(bytes);
}
