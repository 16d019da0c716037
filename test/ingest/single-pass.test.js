// Large files are loaded on a guess at their types. Right or wrong, the outcome must be that of reading them twice.
import { existsSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { formatDdl } from "../../log/schema/ddl.js";
import { BATCHES } from "../../src/columns/input.js";
import { DeltaTable, writeDelta } from "../../src/index.js";
import { readFiles } from "../../src/ingest/index.js";
import { folderWith } from "../cli/run.js";
import { filesBelow } from "../support/folders.js";

const ROWS = 1100;
const FILLER = "x".repeat(16_000);
const lines = (line, count = ROWS) => Array.from({ length: count }, (_, i) => `${line(i)}\n`).join("");
const csv = (value, last) => `id,value,filler\n${lines((i) => `${i},${value},${FILLER}`)}${last}\n`;
const json = (last) => `${lines((i) => `{"id":${i},"value":{"a":[1]},"filler":"${FILLER}"}`)}${last}\n`;

/** `passes` is how many times the input was read, in whole or in part. */
async function load(input, table, { twice, ...options } = {}) {
  const outcome = { notes: [] };
  let [passes, last] = [0, undefined];
  const onProgress = (progress) => {
    if (progress.phase !== last?.phase || progress.bytes < last.bytes) passes++;
    last = progress;
  };
  const rows = readFiles(input, { onNote: (note) => outcome.notes.push(note), onProgress });
  try {
    // Small data files are finished early, so a wrong guess has some to take back.
    await writeDelta(table, twice ? { [BATCHES]: rows[BATCHES] } : rows, { targetFileSize: 1 << 20, ...options });
  } catch (error) {
    expect(existsSync(table) && options.mode === undefined).toBe(false);
    return { passes, outcome: { ...outcome, error: `${error.code}: ${error.message}` } };
  }
  const opened = await DeltaTable.open(table);
  const scan = opened.scan({ columns: ["id", "value"] });
  outcome.schema = formatDdl(await opened.scan().schema());
  outcome.rows = (await scan.toRows()).sort((a, b) => Number(a.id) - Number(b.id));
  const stored = filesBelow(table).filter((path) => path.endsWith(".parquet"));
  expect(stored.length).toBe((await (await opened.snapshot()).files()).length);
  return { passes, outcome };
}

async function loadBothWays(files, options, prepare) {
  const at = folderWith(Object.fromEntries(Object.entries(files).map(([name, content]) => [`in/${name}`, content])));
  for (const table of ["once", "twice"]) await prepare?.(at(table));
  const { passes, outcome } = await load(at("in"), at("once"), options);
  expect(outcome).toStrictEqual((await load(at("in"), at("twice"), { ...options, twice: true })).outcome);
  return { passes, ...outcome };
}

test("a guess that holds takes one pass, and gives the notes in their usual order", async () => {
  const text = `Sales in May\n\n${csv("NA", "").replace("NA", "1").replace(/\n$/, ",,\n1100,2,Total\n")}`;
  const { passes, schema, rows, notes } = await loadBothWays({ "a.csv": text });
  expect([passes, schema, rows.length]).toEqual([1, "id long, value long, filler string", ROWS + 1]);
  expect(notes.map((note) => /Sales|blank|null|totals/.exec(note)[0])).toEqual(["Sales", "blank", "null", "totals"]);
});

test.for([
  ["a fraction", { "a.csv": csv(1, "1100,1.5,") }, "value double"],
  ["a code, which would pass for a number", { "a.csv": csv("NA", "1100,007,").replace("NA", "1") }, "value string"],
  ["a field", { "a.json": json('{"id":1100,"value":{"b":true}}') }, "b: boolean"],
])("%s in the last row starts the write again, and leaves nothing of the first try", async ([, files, type]) => {
  const { passes, schema, rows, notes } = await loadBothWays(files);
  expect([passes, rows.length]).toEqual([3, ROWS + 1]);
  expect(schema).toContain(type);
  expect(notes.join()).not.toContain("read as null");
});

test("a fault in the file is reported at once, and leaves nothing", async () => {
  const { passes, error } = await loadBothWays({ "a.csv": csv(1, "1100") });
  expect([passes, error]).toEqual([1, expect.stringMatching(/^MALFORMED_RECORD: .*line 1102/)]);
});

test("a row that breaks a constraint does not hide a later fault in the file", async () => {
  const properties = { "delta.constraints.small": "id < 10" };
  expect((await loadBothWays({ "a.csv": csv(1, "1100") }, { properties })).error).toMatch(/^MALFORMED_RECORD/);
});

test("a column with no value in the sample is not guessed at", async () => {
  const { passes, schema } = await loadBothWays({ "a.csv": csv("", "1100,1,") });
  expect([passes, schema]).toEqual([2, "id long, value long, filler string"]);
});

test("several files, in folders and compressed, are appended to a table in one pass", async () => {
  const part = (from) => lines((i) => `{"id":${from + i},"value":"2026-01-02","filler":"${FILLER}"}`, ROWS / 2);
  const files = { "p=1/a.json": part(0), "p=2/b.json": part(ROWS), "p=3/c.json.gz": gzipSync(part(2 * ROWS)) };
  const create = (table) => writeDelta(table, [], { schema: "id INT, value DATE, filler STRING, p INT" });
  const { passes, rows } = await loadBothWays(files, { mode: "append" }, create);
  expect([passes, rows.length]).toEqual([1, 1.5 * ROWS]);
});

test("a stream, which cannot be opened again, is not guessed at", async () => {
  const { passes, outcome } = await load(new Blob([csv(1, "1100,1.5,")]).stream(), folderWith()("t"));
  expect([passes, outcome.schema]).toEqual([2, "id long, value double, filler string"]);
});
