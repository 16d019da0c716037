// Sends rows to stdout or a file, in the format that the flags ask for.

import { extname } from "node:path";
import { pipeline } from "node:stream";
import { createGzip } from "node:zlib";
import { yieldToEventLoop } from "../../../common/concurrency.js";
import { throwIfAborted, UsageError } from "../../../common/errors.js";
import { isNumeric } from "../../../log/schema/type-families.js";
import { struct, type StructType } from "../../../log/schema/types.js";
import type { Batch } from "../../../log/values/column.js";
import { sliceBatch } from "../../columns/batch.js";
import { arrowBytes } from "../../columns/arrow-ipc.js";
import { BATCHES, type BatchSource } from "../../columns/input.js";
import { printableLines } from "../../display/terminal-text.js";
import { textsOf } from "../../display/value-text.js";
import { counted } from "../../display/wording.js";
import type { OutputFlags, OutputFormat } from "../output-flags.js";
import { withProgress } from "../progress.js";
import type { Session } from "../session.js";
import { orcBytes } from "./orc.js";
import { writeOutFile } from "./out-file.js";
import { parquetBytes } from "./parquet.js";
import { csvText, jsonLinesText } from "./text-formats.js";

/** How many rows the table format shows without `--limit`. */
const PREVIEW_ROWS = 100;

const FORMAT_OF_EXTENSION = new Map<string, OutputFormat>([
  [".csv", "csv"],
  [".jsonl", "jsonl"],
  [".ndjson", "jsonl"],
  [".json", "jsonl"],
  [".arrow", "arrow"],
  [".arrows", "arrow"],
  [".feather", "arrow"],
  [".parquet", "parquet"],
  [".orc", "orc"],
]);

export async function sendRows(session: Session, rows: BatchSource, flags: OutputFlags): Promise<void> {
  const out = flags.out === "-" ? undefined : flags.out;
  const format = chooseFormat(flags, out);
  const toTerminal = out === undefined && session.host.stdout.isTTY === true;
  if (toTerminal && (format === "arrow" || format === "parquet" || format === "orc")) {
    throw new UsageError(
      "INVALID_OPTION",
      `The ${format} format is not text. Give --out FILE, or pipe it to a program.`,
    );
  }
  const input = await rows[BATCHES](undefined);
  try {
    const schema = input.schema ?? struct([]);
    let count = 0;
    async function* watched(onBatch?: () => void): AsyncGenerator<Batch> {
      for await (const batch of input.batches) {
        await yieldToEventLoop();
        throwIfAborted(session.signal);
        count += batch.length;
        onBatch?.();
        yield batch;
      }
    }
    if (format === "table") {
      await showTable(session, schema, watched(), flags.limit ?? PREVIEW_ROWS);
    } else if (out === undefined) {
      for await (const piece of encode(session, format, schema, watched(), flags)) {
        await session.write(toTerminal && typeof piece === "string" ? printableLines(piece) : piece);
      }
    } else {
      await withProgress(session, (report) => {
        const content = encode(
          session,
          format,
          schema,
          watched(() => report(`Saving ${counted(count, "row")}`)),
          { ...flags, out },
        );
        return writeOutFile(out, /\.gz$/i.test(out) ? gzipped(content) : content);
      });
      session.note(`Saved ${counted(count, "row")} to ${out}.`);
    }
  } finally {
    await input.close();
  }
}

function gzipped(content: AsyncIterable<string | Uint8Array>): AsyncIterable<Uint8Array> {
  // A failure reaches the loop over the stream, so the callback has nothing to do.
  return pipeline(content, createGzip(), () => undefined);
}

function chooseFormat({ format, json }: OutputFlags, out: string | undefined): OutputFormat {
  if (out === undefined) return format ?? (json ? "jsonl" : "table");
  const chosen = format ?? (json ? "jsonl" : FORMAT_OF_EXTENSION.get(extname(out.toLowerCase().replace(/\.gz$/, ""))));
  if (chosen !== undefined && chosen !== "table") return chosen;
  throw new UsageError("INVALID_OPTION", `Give --format csv, jsonl, arrow, parquet or orc for ${out}.`);
}

function encode(
  session: Session,
  format: Exclude<OutputFormat, "table">,
  schema: StructType,
  batches: AsyncIterable<Batch>,
  { raw = false, out = "-", nullListsAsEmpty = false }: OutputFlags,
): AsyncIterable<string | Uint8Array> {
  switch (format) {
    case "csv":
      return csvText(schema, batches, raw);
    case "jsonl":
      return jsonLinesText(schema, batches);
    case "arrow":
      return arrowBytes(schema, batches, out !== "-" && !/\.arrows$/i.test(out));
    case "parquet":
      return parquetBytes(schema, batches);
    case "orc":
      return orcBytes(schema, batches, { nullListsAsEmpty, note: (text) => session.note(text) });
  }
}

async function showTable(
  session: Session,
  schema: StructType,
  batches: AsyncIterable<Batch>,
  most: number,
): Promise<void> {
  const rows: string[][] = [];
  let hasMore = false;
  for await (const whole of batches) {
    const batch = sliceBatch(whole, 0, most - rows.length);
    const columns = schema.fields.map(({ type }, i) => textsOf(batch.columns[i], type));
    for (let row = 0; row < batch.length; row++) rows.push(columns.map((texts) => texts[row] ?? "NULL"));
    hasMore = batch.length < whole.length;
    if (hasMore) break;
  }
  await session.table(
    schema.fields.map(({ name, type }) => ({ title: name, isNumeric: isNumeric(type) })),
    rows,
  );
  if (hasMore)
    session.note(`Only the first ${counted(most, "row")} are shown. For all of them, give --format csv or jsonl.`);
  if (rows.length === 0) session.note("No rows.");
}
