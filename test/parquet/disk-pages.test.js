// Chunks that the decoding thread reads from disk itself, against those that are read through a store.
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, afterEach, beforeEach, expect, test, vi } from "vitest";
import { toRows } from "../../src/columns/rows.js";
import { writeDelta } from "../../src/index.js";
import { mapWindows, readParquetSchema } from "../../src/parquet/read.js";
import * as blocking from "../../src/storage/local/blocking.js";
import { LocalStorage } from "../../src/storage/local/disk.js";
import { range } from "../support/rows.js";

// Whether a disk counts as quick depends on the machine and the moment.
beforeEach(() => void vi.spyOn(blocking, "mayBlock").mockReturnValue(true));

const ROWS = 20_000;
const folder = await mkdtemp(join(tmpdir(), "deltalog-disk-pages-"));
afterAll(() => rm(folder, { recursive: true }));
afterEach(() => vi.restoreAllMocks());

const rows = range(ROWS, (row) => ({
  id: row,
  noise: Math.sin(row),
  text: row % 7 ? `${Math.cos(row)}` : null,
  list: range(row % 3, (i) => `${row + i}`),
}));

class OwnReads extends LocalStorage {
  read(path, part) {
    return super.read(path, part);
  }
}

async function written(name, compression) {
  const table = join(folder, name);
  await writeDelta(table, rows, { compression });
  const path = readdirSync(table).find((file) => file.endsWith(".parquet"));
  const file = join(table, path);
  const sourceIn = (Store) => ({ storage: new Store("file:///", `${table}/`, false), path, size: statSync(file).size });
  return { file, direct: sourceIn(LocalStorage), plain: sourceIn(OwnReads) };
}

async function read(source, picked, beforeDecoding) {
  const { schema } = await readParquetSchema(source);
  const found = [];
  const work = (window) => {
    beforeDecoding?.();
    return window.read(schema, picked);
  };
  for await (const batch of mapWindows(source, { schema }, work)) found.push(toRows(batch, { firstRow: 0 }));
  return found.flat();
}

test.each(["snappy", "zstd", "gzip"])("%s pages give the same rows either way", async (compression) => {
  const { direct, plain } = await written(compression, compression);
  const reads = vi.spyOn(LocalStorage.prototype, "read");
  expect(JSON.stringify(await read(direct), asText)).toBe(JSON.stringify(rows, asText));
  // Only the footer, once for the schema and once for the rows.
  expect(reads).toHaveBeenCalledTimes(2);
  await read(plain);
  expect(reads).toHaveBeenCalledTimes(5);
  const property = fc.asyncProperty(fc.uniqueArray(fc.nat(ROWS - 1), { minLength: 1 }), async (some) => {
    const picked = Uint32Array.from(some).sort();
    expect(await read(direct, picked)).toEqual(await read(plain, picked));
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});

function asText(_, value) {
  return typeof value === "number" || typeof value === "bigint" ? String(value) : value;
}

function flipByte(file) {
  const bytes = readFileSync(file);
  bytes[5000] ^= 1;
  writeFileSync(file, bytes);
}

test.each([
  ["deleted", rmSync, "FILE_NOT_FOUND"],
  ["cut short", (file) => truncateSync(file, 5000), "CORRUPT_PARQUET_FILE"],
  ["damaged", flipByte, "CORRUPT_PARQUET_FILE"],
])("a file that is %s after its footer was read is an error", async (name, harm, code) => {
  const { file, direct } = await written(name);
  await expect(read(direct, undefined, () => harm(file))).rejects.toMatchObject({ code });
});
