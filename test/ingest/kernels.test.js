// The text kernels must give what the plain readers give: the same types, values, notes and errors.
import { isDeepStrictEqual } from "node:util";
import { expect, test, vi } from "vitest";
import { DeltaError } from "../../common/errors.js";
import { formatDdl } from "../../log/schema/ddl.js";
import { valueAt } from "../../log/values/column-access.js";
import { BATCHES } from "../../src/columns/input.js";
import { fileRows } from "../../src/ingest/read-files.js";
import { Cells } from "../../src/ingest/text/cells.js";
import { Workspace } from "../../src/ingest/text/workspace.js";
import { chooser } from "../interop/support/model.js";
import { randomCsv, randomJson, valueMakers } from "./random-text.js";

const ROUNDS = Number(process.env.DELTALOG_TEXT_ROUNDS ?? 200);

async function read(text, options) {
  const outcome = { notes: [], columns: [], omitted: [] };
  let input;
  try {
    input = await fileRows(Buffer.from(text), { ...options, onNote: (note) => outcome.notes.push(note) })[BATCHES]();
    outcome.schema = formatDdl(input.schema);
    for await (const { schema, length, columns, omitted } of input.batches) {
      for (const [i, { type }] of schema.fields.entries())
        outcome.columns.push(Array.from({ length }, (_, row) => valueAt(columns[i], type, row)));
      outcome.omitted.push(omitted);
    }
  } catch (error) {
    if (!(error instanceof DeltaError)) throw error;
    outcome.error = `${error.code}: ${error.message}`;
  } finally {
    await input?.close();
  }
  return outcome;
}

/** Reads the text both ways, and gives what they agree on. */
async function readBothWays(text, options, label) {
  const noRoom = vi.spyOn(Workspace.prototype, "fits").mockReturnValue(false);
  const plain = await read(text, options).finally(() => noRoom.mockRestore());
  const fast = await read(text, options);
  // Vitest's own comparison is slow, but says what differs.
  if (!isDeepStrictEqual(fast, plain)) expect(fast, label).toStrictEqual(plain);
  return fast;
}

test.for([
  ["CSV", (rows) => `a,b,c,d,e,f\r\n${rows.map((row) => row.join().replace('\\"', '""')).join("\r\n")}`],
  ["JSON", (rows) => rows.map((row) => `{${row.map((text, i) => `"c${i}":${text}`).join()}}`).join("\n")],
])("the kernels take the ordinary values of %s", async ([, write]) => {
  const rows = Array.from({ length: 12_000 }, (_, i) => [
    ...[1234567890123456789n + BigInt(i), (i + 1) / 7, i % 3 ? "true" : "null"],
    ...['"2/29/2024"', '"2026-01-02 03:04:05+01:00"', '"a \\" and é,"'],
  ]);
  const spies = ["add", "text"].map((method) => vi.spyOn(Cells.prototype, method));
  const { schema } = await read(write(rows), {});
  const calls = spies.map((spy) => spy.mock.calls.length);
  for (const spy of spies) spy.mockRestore();
  expect(schema.replace(/\w+ (\w+)/g, "$1")).toBe("long, double, boolean, date, timestamp, string");
  expect(Math.max(...calls)).toBeLessThan(rows.length);
});

test.for([
  ["CSV", randomCsv],
  ["JSON", randomJson],
])("random %s is read as it is without the kernels", async ([, randomFile]) => {
  let loaded = 0;
  for (let seed = 1; seed <= ROUNDS; seed++) {
    const random = chooser(seed);
    const { text, options } = randomFile(random, random.pick([3, 20, 60]));
    if (!(await readBothWays(text, options, `seed ${seed}`)).error) loaded++;
  }
  expect(loaded).toBeGreaterThan(ROUNDS / 3);
  expect(loaded).toBeLessThan(ROUNDS);
});

test("each long number alone gets the type and value that it gets without the kernels", async () => {
  const random = chooser(1);
  const { double, printed, fraction, exponent, long } = valueMakers(random);
  const nextTo = (text) => text.replace(/\d(?=e|$)/, (digit) => (Number(digit) + random.pick([1, 9])) % 10);
  const makers = [double, printed, fraction, exponent, long, () => nextTo(double())];
  for (let round = 0; round < ROUNDS / 100; round++) {
    const texts = Array.from({ length: 1000 }, () => random.pick(makers)());
    // The second row tells a double that only prints alike, which becomes a decimal, from one that is lost.
    const rows = [texts, texts.map(() => random.pick(["0.5", "1e-40"]))];
    const json = rows.map((row) => `{${row.map((text, i) => `"c${i}":${text}`).join()}}`).join("\n");
    const { schema } = await readBothWays(json, {});
    for (const type of ["double", "decimal", "string"]) expect(schema).toContain(type);
  }
});

test("doubles are those that JavaScript reads", async () => {
  const random = chooser(2);
  const { double, printed, fraction, exponent } = valueMakers(random);
  const texts = Array.from({ length: 100 * ROUNDS }, () => random.pick([double, printed, fraction, exponent])());
  const fractions = texts.filter((text) => text.includes("."));
  const { columns } = await read(`x\n${fractions.join("\n")}`, { schema: "x DOUBLE" });
  expect(columns.flat().filter((value, i) => !Object.is(value, Number(fractions[i])))).toEqual([]);
  expect(columns.flat().length).toBe(fractions.length);
});

test("rows and faults keep their lines across chunks", async () => {
  const filler = "x".repeat(4000);
  const rows = Array.from({ length: 600 }, (_, i) => `${i},"${filler}\r\n""${i}""",2026-01-02\r\n`).join("");
  const { notes } = await readBothWays(`id,text,day\r\n${rows}NA,Total,\r\n`, {});
  expect(notes).toEqual([expect.stringContaining("line 1202"), expect.stringContaining("line 1202")]);
  const objects = Array.from({ length: 600 }, (_, i) => `{"id":${i},"text":"${filler}\\n"},\n`).join("");
  expect((await readBothWays(`[${objects}{"id":01}]`, {})).error).toContain("line 601");
});

test("a chunk with more cells or keys than the kernels have room for is read without them", async () => {
  const list = await read(`{"a":[${"0,".repeat(1_300_000)}7],"b":1}`, { schema: "a STRING" });
  expect([list.columns[0][0].length, list.columns[1]]).toEqual([2_600_003, [1n]]);
  const keys = Array.from({ length: 5000 }, (_, i) => `"k${i}":${i}`);
  const { columns } = await read(`{${keys.join()}}`, {});
  expect(columns).toEqual(keys.map((_, i) => [BigInt(i)]));
});
