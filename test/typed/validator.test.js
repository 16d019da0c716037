import { tableFromArrays } from "apache-arrow";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { DeltaTable, MemoryStorage, writeDelta } from "../../src/index.js";

const APPEND = { mode: "append" };
const create = (validator, schema = "id INT") =>
  DeltaTable.create("t", { storage: new MemoryStorage(), schema, validator });
const rowsOf = (table) => table.scan({ orderBy: "id" }).toRows();

describe.each([
  ["zod", z.object({ id: z.number().positive() })],
  ["valibot", v.object({ id: v.pipe(v.number(), v.minValue(1)) })],
  ["an async validator", z.object({ id: z.number().refine(async (id) => id > 0) })],
])("%s", (_, validator) => {
  const forms = {
    array: (rows) => rows,
    stream: async function* (rows) {
      yield rows[0];
      yield rows.slice(1);
    },
    arrow: (rows) => tableFromArrays({ id: Int32Array.from(rows, ({ id }) => id) }),
    scan: async (rows) => {
      const storage = new MemoryStorage();
      await writeDelta("other", rows, { storage, schema: "id INT" });
      return (await DeltaTable.open("other", { storage })).scan();
    },
  };
  const refusal = {
    name: "DataError",
    code: "ROW_VALIDATION_FAILED",
    message: expect.stringMatching(/^Row 2 .*"id": /),
  };

  test.each(Object.entries(forms))("checks each row of %s", async (_, form) => {
    const table = await create(validator);
    const [good, bad] = [
      [{ id: 1 }, { id: 2 }],
      [{ id: 3 }, { id: -1 }],
    ];
    await table.write(await form(good), APPEND);
    await expect(table.write(await form(bad), { mode: "overwrite" })).rejects.toMatchObject(refusal);
    const merge = table.merge(await form(bad), { on: "target.id = source.id" }).whenNotMatchedInsertAll();
    await expect(merge.execute()).rejects.toMatchObject(refusal);
    expect(await rowsOf(table)).toEqual(good);
  });

  test("fails only the writer's call that holds the bad row", async () => {
    const table = await create(validator);
    const writer = table.writer();
    const results = await Promise.allSettled([1, -1, 2].map((id) => writer.write({ id })));
    await writer.close();
    expect(results.map(({ reason }) => reason?.code)).toEqual([undefined, "ROW_VALIDATION_FAILED", undefined]);
    expect(await rowsOf(table)).toEqual([{ id: 1 }, { id: 2 }]);
  });
});

test("the validator's output is written, with the keys that it stripped", async () => {
  const validator = z.object({
    id: z.coerce.number(),
    kind: z.string().default("new"),
    items: z.array(z.object({ a: z.string().trim() })),
  });
  const table = await create(validator, "id INT, kind STRING, items ARRAY<STRUCT<a: STRING, b: INT>>, note STRING");
  await table.write([{ id: "1", items: [{ a: " x ", b: 2 }], note: "kept" }], APPEND);
  expect(await rowsOf(table)).toEqual([{ id: 1, kind: "new", items: [{ a: "x", b: 2 }], note: "kept" }]);
});

test("the guards of a write still hold behind a validator", async () => {
  const table = await create(z.object({}));
  const once = [{ id: 1 }].values();
  await table.write(once, APPEND);
  await expect(table.write(once, { mode: "overwrite" })).rejects.toMatchObject({ code: "INPUT_ALREADY_USED" });
  await expect(table.write({ id: 1 }, APPEND)).rejects.toMatchObject({ code: "INVALID_INPUT" });

  const stale = table.scan();
  await stale.count();
  await table.write([{ id: 2 }], { mode: "overwrite" });
  await expect(table.write(stale, { mode: "overwrite" })).rejects.toMatchObject({ name: "ConflictError" });
  await expect(create(() => true)).rejects.toMatchObject({ code: "INVALID_OPTION" });
});

test("a writer shows each row to the validator once, even when another call in its commit is bad", async () => {
  const seen = [];
  const validate = (row) => {
    seen.push(row.id);
    if (row.id < 0) return { issues: [{ message: "is negative" }] };
    row.id *= 2;
    return { value: row };
  };
  const table = await create({ "~standard": { validate } });
  const writer = table.writer();
  const outcomes = await Promise.allSettled([1, -1, 0.25, 3].map((id) => writer.write({ id })));
  await writer.close();
  const codes = outcomes.map(({ reason }) => reason?.code);
  expect(codes).toEqual([undefined, "ROW_VALIDATION_FAILED", "LOSSY_CONVERSION", undefined]);
  expect(await rowsOf(table)).toEqual([{ id: 2 }, { id: 6 }]);
  expect(seen).toEqual([1, -1, 0.25, 3]);
});
