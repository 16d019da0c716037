// A row group that takes several windows, with its pages left on the disk. The expected values are those written.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { lazily } from "../../common/lazy.js";
import { chunkMetadata } from "../../src/parquet/format/metadata.js";
import { mapWindows } from "../../src/parquet/read.js";
import { openFile } from "../../src/parquet/reading/open-file.js";
import * as pool from "../../src/parquet/runtime/pool.js";
import * as blocking from "../../src/storage/local/blocking.js";
import { LocalStorage } from "../../src/storage/local/disk.js";
import { tempFolder } from "../support/folders.js";
import { range } from "../support/rows.js";
import { batchOf, rowAt, schemaOf, writeBatches, writtenByDuckdb } from "./files.js";

afterEach(() => vi.restoreAllMocks());

const ROWS = 130_000;
const schema = schemaOf("id INT, kind STRING, note STRING, tags ARRAY<INT>");
const rowOf = (i) => [i, `${i % 97}`.padEnd(160, "-"), i % 7 ? `n${i}` : null, range(i % 3, (k) => i + k)];

const FILES = {
  deltalog: lazily(() => writeBatches([batchOf(schema, range(ROWS, rowOf))])),
  // Its footer does not give the size of the text.
  DuckDB: lazily(() =>
    writtenByDuckdb(
      `SELECT i::INT AS id, rpad((i % 97)::TEXT, 160, '-') AS kind, CASE WHEN i % 7 > 0 THEN 'n' || i END AS note,
       [i::INT, (i + 1)::INT][1:i % 3] AS tags FROM range(${ROWS}) t(i)`,
      "ROW_GROUP_SIZE 1000000",
    ),
  ),
};

function onDisk(bytes) {
  const folder = tempFolder();
  writeFileSync(join(folder, "part.parquet"), bytes);
  return { storage: new LocalStorage("file:///", `${folder}/`, false), path: "part.parquet", size: bytes.length };
}

/** Reads every row, or every `step`th, and compares a sample of each window with what was written. */
async function expectRows(source, step = 1) {
  let [windows, rows] = [0, 0];
  async function work(window) {
    const picked = Uint32Array.from(range(Math.ceil(window.length / step), (i) => i * step));
    return { window, picked, batch: await window.read(schema, step > 1 ? picked : undefined) };
  }
  for await (const { window, picked, batch } of mapWindows(source, { schema }, work)) {
    const sample = range(50, (i) => Math.floor((i * (picked.length - 1)) / 49));
    expect([window.firstRow, batch.length]).toEqual([rows, picked.length]);
    expect(sample.map((row) => rowAt(batch, row))).toEqual(sample.map((row) => rowOf(rows + picked[row])));
    [windows, rows] = [windows + 1, rows + window.length];
  }
  expect(rows).toBe(ROWS);
  expect(windows).toBeGreaterThan(2);
}

const WRITERS = Object.keys(FILES);

test.each(WRITERS)("of %s's file, only the footer, some headers and the lists come through the store", async (name) => {
  vi.spyOn(blocking, "mayBlock").mockReturnValue(true);
  const source = onDisk(await FILES[name]());
  const lists = chunkMetadata((await openFile(source)).metadata.rowGroups[0].chunks[3]);
  const reads = vi.spyOn(LocalStorage.prototype, "read");
  await expectRows(source);
  const others = reads.mock.calls.filter(([, { offset }]) => offset < lists.offset);
  expect(others.reduce((sum, [, { length }]) => sum + length, 0)).toBeLessThan(50_000);
  await expectRows(source, 9973);
});

test.each(WRITERS)("%s's file is read whenever the disk turns slow", async (name) => {
  const source = onDisk(await FILES[name]());
  for (const quickCalls of [1, 2, 4, 5, 8]) {
    let calls = 0;
    vi.spyOn(blocking, "mayBlock").mockImplementation(() => ++calls <= quickCalls);
    await expectRows(source);
  }
});

test.each(WRITERS)("parquet-wasm reads the pages of %s's file that the kernels refuse", async (name) => {
  vi.spyOn(blocking, "mayBlock").mockReturnValue(true);
  const { runJob } = pool;
  const jobs = vi
    .spyOn(pool, "runJob")
    .mockImplementation((job) => (job.kind === "kernelDecode" ? undefined : runJob(job)));
  await expectRows(onDisk(await FILES[name]()));
  expect(jobs.mock.calls.map(([{ kind }]) => kind)).toContain("libraryDecode");
});

test.each([
  ["header", 5],
  ["body", 300_000],
])("a damaged %s of a page is an error", async (_, at) => {
  vi.spyOn(blocking, "mayBlock").mockReturnValue(true);
  const damaged = Uint8Array.from(await FILES.deltalog());
  damaged[at] ^= 0x55;
  await expect(expectRows(onDisk(damaged))).rejects.toMatchObject({ code: "CORRUPT_PARQUET_FILE" });
});
