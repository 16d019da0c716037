import { join } from "node:path";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import * as deltalog from "../../src/index.js";
import { succeed } from "../cli/run.js";
import { tempFolder } from "../support/folders.js";
import { createOddTable } from "./odd-table.js";

const { DeltaTable, defineSchema, MemoryStorage, writeDelta } = deltalog;
const NOT_AS_DECLARED = { name: "SchemaError", code: "SCHEMA_NOT_AS_DECLARED" };

async function open(columns, actual) {
  const storage = new MemoryStorage();
  await DeltaTable.create("t", { storage, schema: actual });
  return DeltaTable.open("t", { storage, schema: defineSchema(columns) });
}

test.each([
  [{ a: "INT" }, "a BIGINT", "a is long, but is declared integer."],
  [{ a: "DECIMAL(5,2)" }, "a DECIMAL(6,2)", "a is decimal(6,2), but is declared decimal(5,2)."],
  [{ price: "INT" }, "prize INT", 'It has no column price. Did you mean "prize"?'],
  [{ a: "INT" }, "A INT", "It spells a as A."],
  [{ a: "INT NOT NULL" }, "a INT", "a may be null, but is declared NOT NULL."],
  [{ a: "STRUCT<b: INT NOT NULL>" }, "a STRUCT<b: INT>", "a.b may be null"],
  [{ a: "MAP<STRING, ARRAY<INT>>" }, "a MAP<STRING, ARRAY<DATE>>", "a.value.element is date"],
  [{ a: "ARRAY<INT>" }, "a MAP<INT, INT>", "a is map<integer, integer>, but is declared array<integer>."],
])("%j does not open a table of %s", async (columns, actual, problem) => {
  await expect(open(columns, actual)).rejects.toMatchObject({
    ...NOT_AS_DECLARED,
    message: expect.stringContaining(problem),
  });
});

test("a table may have more than is declared, and its rows keep it all", async () => {
  const table = await open({ s: "STRUCT<b: INT>", a: "INT" }, "a INT NOT NULL, s STRUCT<c: INT, b: INT>, more STRING");
  const rows = [{ a: 1, s: { c: 2, b: 3 }, more: "x" }];
  await table.write(rows, { mode: "append" });
  expect(await table.scan().toRows()).toEqual(rows);
});

test("each scan is checked against the version that it reads", async () => {
  const storage = new MemoryStorage();
  const properties = { "delta.enableChangeDataFeed": "true" };
  await writeDelta("t", [{ id: 1 }], { storage, properties });
  await writeDelta("t", [{ id: 2, price: 10 }], { storage, mode: "append", schemaMode: "merge" });
  const table = await DeltaTable.open("t", {
    storage,
    schema: defineSchema({ id: "LONG", price: "LONG" }),
    json: true,
  });
  const before = await table.snapshot();

  await expect(table.scan({ version: 0 }).toRows()).rejects.toMatchObject(NOT_AS_DECLARED);
  await expect((await table.snapshot({ version: 0 })).scan().toRows()).rejects.toMatchObject(NOT_AS_DECLARED);
  await expect(table.changes({ to: 0 }).toRows()).rejects.toMatchObject(NOT_AS_DECLARED);
  expect(await table.scan({ version: 0, columns: ["id"] }).toRows()).toEqual([{ id: 1 }]);

  await (await DeltaTable.open("t", { storage })).alter({ rewriteColumns: { price: "DOUBLE" } });
  await expect(table.scan().toRows()).rejects.toMatchObject(NOT_AS_DECLARED);
  await expect(table.scan({ columns: ["PRICE"] }).toRows()).rejects.toMatchObject(NOT_AS_DECLARED);
  await expect((await table.follow().next()).value.scan.toRows()).rejects.toMatchObject(NOT_AS_DECLARED);
  expect(await table.scan({ columns: ["id"], orderBy: "id" }).toRows()).toEqual([{ id: 1 }, { id: 2 }]);
  expect(await before.scan({ where: "id = 2" }).toRows()).toEqual([{ id: 2, price: 10 }]);
});

test("a declared schema creates the table that its DDL would, and is checked if the table is there", async () => {
  const storage = new MemoryStorage();
  const schema = defineSchema({ id: "BIGINT NOT NULL COMMENT 'key'", "unit-price": "VARCHAR(9)" });
  const declared = await DeltaTable.create("a", { storage, schema });
  const plain = await DeltaTable.create("b", {
    storage,
    schema: "id BIGINT NOT NULL COMMENT 'key', `unit-price` VARCHAR(9)",
  });
  expect((await declared.snapshot()).schema).toEqual((await plain.snapshot()).schema);
  const other = defineSchema({ ...schema.columns, id: "INT" });
  await expect(DeltaTable.create("a", { storage, schema: other, ifNotExists: true })).rejects.toMatchObject({
    name: "SchemaError",
  });
});

test("what is not a declaration is refused", async () => {
  for (const columns of ["id INT", {}, { id: 1 }])
    expect(() => defineSchema(columns)).toThrow(/each column with its type/);
  expect(() => defineSchema({ a: "INT, b INT" })).toThrow(/its own key/);
  expect(() => defineSchema({ a: "TEXT" })).toThrow(/no type "text"/);
  await expect(DeltaTable.open("memory://t", { schema: "id INT" })).rejects.toMatchObject({ code: "INVALID_OPTION" });
});

test("the schema that `deltalog types` prints opens its table, and makes one that fills in the same values", async () => {
  const folder = tempFolder();
  await createOddTable(join(folder, "odd"));
  const { code } = transformSync((await succeed(["types", join(folder, "odd")])).stdout, {
    loader: "ts",
    format: "cjs",
  });
  const module = {};
  new Function("module", "require", code)(module, () => deltalog);
  const schema = module.exports.rowSchema;
  const { properties } = await (await DeltaTable.open(join(folder, "odd"), { schema })).snapshot();
  const mapping = {
    "delta.columnMapping.mode": properties["delta.columnMapping.mode"],
    "delta.feature.allowColumnDefaults": "supported",
  };
  const copy = await DeltaTable.create(join(folder, "copy"), { schema, properties: mapping });
  await copy.write([{ s: { select: 1 } }], { mode: "append" });
  expect(await copy.scan({ columns: ["n", "d", "__proto__"] }).toRows()).toEqual([
    { n: 5n, d: 7, ["__proto__"]: null },
  ]);
});
