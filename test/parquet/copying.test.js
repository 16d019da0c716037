// Copying a row group's chunks, against decoding and encoding it.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { field, isStruct, struct } from "../../log/schema/types.js";
import { areIdentical } from "../../src/columns/identical.js";
import { sliceBatch } from "../../src/columns/batch.js";
import { RowGroupCopy } from "../../src/parquet/copying/group-copy.js";
import { fetchStoredGroup, matchFields } from "../../src/parquet/copying/stored-group.js";
import { ChunkField, ColumnField } from "../../src/parquet/format/constants.js";
import { encodeStruct, structAt } from "../../src/parquet/format/thrift.js";
import { openFile } from "../../src/parquet/reading/open-file.js";
import { COMPRESSIONS, encodeRowGroup, ParquetFileBuilder } from "../../src/parquet/write.js";
import { columnOf } from "../../log/values/column-access.js";
import { anyType, check, columns } from "../columns/model.js";
import { range } from "../support/rows.js";
import { batchOf, readBatches, readRows, rowsOf, schemaOf, sourceOf, writeBatches, writtenByDuckdb } from "./files.js";
import { binary, Converted, group, handmade, int32, int64, leaf } from "./handmade.js";

function measuredIn(type, indexes = []) {
  if (isStruct(type)) return type.fields.flatMap((own, i) => measuredIn(own.type, [...indexes, i]));
  return [{ indexes, type, bounded: typeof type === "string" && type !== "variant" && type !== "void" }];
}

async function startCopy(bytes, schema, { compression = "snappy", byFieldId = false } = {}) {
  const file = await openFile(await sourceOf(bytes));
  const target = { schema, compression, measured: measuredIn(schema) };
  const context = { file, byFieldId, timeZone: "UTC" };
  const matched = matchFields(context, target, schema.fields.length);
  const stored = await fetchStoredGroup(context, file.metadata.rowGroups[0], matched, target);
  const copied = [...(stored?.chunks.keys() ?? [])].map((i) => schema.fields[i].name);
  return { target, copied, copy: stored && new RowGroupCopy(stored, target) };
}

function fileOf(encoded) {
  const builder = new ParquetFileBuilder();
  return Buffer.concat([builder.append(encoded), builder.finish()]);
}

/** What the footer says of each chunk's values, whatever their encoding. */
async function factsOf(bytes) {
  const { metadata } = await openFile(await sourceOf(bytes));
  return metadata.rowGroups[0].chunks.map((chunk) => {
    const { values } = structAt(chunk, ChunkField.metadata);
    const { physical, path, codec, statistics, sizes } = ColumnField;
    const structs = [statistics, sizes].map((id) => values[id] && [...encodeStruct(values[id])]);
    return [values[physical], values[path].items.map(String), values[codec], values[ColumnField.values], ...structs];
  });
}

async function expectAsEncoded(copy, batch, target) {
  const [copied, plain] = [await copy.encode(), await encodeRowGroup(batch, target)];
  expect(await readRows(fileOf(copied), batch.schema)).toEqual(rowsOf(batch));
  expect(await factsOf(fileOf(copied))).toEqual(await factsOf(fileOf(plain)));
  expect(copied.bounds).toEqual(plain.bounds);
}

test("a copy has the rows and statistics of an encoded row group, whichever columns change, and from whichever row", () => {
  const parts = fc.array(fc.tuple(columns(), fc.option(fc.nat(29))), { minLength: 1, maxLength: 3 });
  const choices = [parts, fc.integer({ min: 1, max: 30 }), fc.constantFrom(...COMPRESSIONS), fc.boolean()];
  let copies = 0;
  return check(
    choices,
    async (given, step, compression, givesUp) => {
      const own = given.filter(([{ values }]) => values.length > 0);
      const schema = struct([field("id", "integer", false), ...own.map(([{ type }], i) => field(`c${i}`, type))]);
      const rowsWith = (shift) =>
        range(30, (id) => [id, ...own.map(([{ values }, from]) => values[(id + shift(id, from)) % values.length])]);
      const before = batchOf(
        schema,
        rowsWith(() => 0),
      );
      const after = batchOf(
        schema,
        rowsWith((id, from) => Number(from !== null && id >= from)),
      );
      // Some types, such as an array of void, cannot be stored.
      const bytes = await writeBatches([before], { compression }).catch(() => undefined);
      if (!bytes) return;
      const { copy, target, copied } = await startCopy(bytes, schema, { compression });
      expect(copied).toEqual(schema.fields.map(({ name }) => name));
      const last = givesUp ? 30 - step : 30;
      for (let start = 0; start < last; start += step) {
        const [old, now] = [before, after].map((batch) => sliceBatch(batch, start, Math.min(last, start + step)));
        const changed = [...schema.fields.keys()].filter((i) => !areIdentical(old.columns[i], now.columns[i]));
        expect(await copy.add(now, new Set(changed))).toBe(true);
      }
      copies++;
      if (!givesUp) return expectAsEncoded(copy, after, target);
      const rows = [];
      for await (const batch of copy.addedRows()) rows.push(...rowsOf(batch));
      expect(rows).toEqual(rowsOf(after).slice(0, last));
    },
    100,
  ).then(() => expect(copies).toBeGreaterThan(70));
});

test.each(["STRING", "DECIMAL(20,1)", "DOUBLE"])(
  "the bounds of a dictionary of %s are exact, however late its last entry first occurs",
  async (type) => {
    const as = { STRING: String, DOUBLE: Number }[type] ?? BigInt;
    for (const late of [0, 200, 300, 1999, 3999]) {
      const batch = batchOf(
        `v ${type}`,
        range(4000, (row) => [row === late ? as(9) : row % 5 === 0 ? null : as(row % 3)]),
      );
      const { copy, target } = await startCopy(await writeBatches([batch]), batch.schema);
      for (const start of [0, 2000])
        expect(await copy.add(sliceBatch(batch, start, start + 2000), new Set())).toBe(true);
      await expectAsEncoded(copy, batch, target);
    }
  },
);

test("columns are identical exactly when their values are, whatever lies under their nulls", () => {
  const pair = anyType.chain((type) => fc.tuple(columns(fc.constant(type)), columns(fc.constant(type))));
  const text = (value) =>
    JSON.stringify(value, (_, own) => (Object.is(own, -0) ? "-0" : /bigint|number/.test(typeof own) ? `${own}` : own));
  return check([pair, fc.nat()], ([{ type, column, values }, other], at) => {
    expect(areIdentical(column, columnOf(type, values))).toBe(true);
    if (values.length === 0 || other.values.length === 0) return;
    const altered = values.with(at % values.length, other.values[0]);
    expect(areIdentical(column, columnOf(type, altered))).toBe(text(values) === text(altered));
  });
});

describe("of another writer's file", () => {
  /** Checks the copy against the plain way, and gives the columns that were copied. */
  async function copiedFrom(bytes, ddl, options) {
    const schema = schemaOf(ddl);
    const { copy, target, copied } = await startCopy(bytes, schema, options);
    const [{ batch }] = await readBatches(bytes, schema, options);
    if (copy) {
      expect(await copy.add(batch, new Set())).toBe(true);
      await expectAsEncoded(copy, batch, target);
    }
    return copied;
  }
  const UNCOMPRESSED = { compression: "none" };
  const two = (values) => ({ values, definition: [1, 1] });
  const id = leaf("optional", "int32", "id", two([int32(1), int32(2)]));

  test("only the columns that are stored as we store them are copied", async () => {
    const all = [
      ["i::INT", "INT", true],
      ["i::INT", "BIGINT", false],
      ["i::INT", "INT NOT NULL", false],
      ["i::UINTEGER", "BIGINT", false],
      ["i::FLOAT", "DOUBLE", false],
      ["if(i = 3, 'NaN'::DOUBLE, -i * 0.0)", "DOUBLE", true],
      ["i % 2 = 0", "BOOLEAN", true],
      ["(i - 9)::DECIMAL(9,2)", "DECIMAL(9,2)", true],
      ["i::DECIMAL(9,2)", "DECIMAL(9,3)", false],
      ["(i - 9)::DECIMAL(38,2)", "DECIMAL(38,2)", true],
      ["i::DECIMAL(20,2)", "DECIMAL(20,2)", false],
      ["make_timestamp(i)", "TIMESTAMP_NTZ", true],
      ["make_timestamp(i)", "TIMESTAMP", false],
      ["make_timestamp(i * 1000)::TIMESTAMP_MS", "TIMESTAMP_NTZ", false],
      ["DATE '2020-01-01' + i::INT", "TIMESTAMP_NTZ", false],
      ["repeat('é', 100) || i", "STRING", true],
      ["encode(i::VARCHAR)", "STRING", false],
      ["[i, NULL]", "ARRAY<BIGINT>", true],
      ["MAP {i: 'x'}", "MAP<BIGINT, STRING>", true],
      ["{a: i, b: -i, gone: 1}", "STRUCT<B: BIGINT, a: BIGINT>", true],
      ["{a: i}", "STRUCT<a: BIGINT, added: BIGINT>", false],
      ["{gone: i}", "STRUCT<added: BIGINT>", false],
    ];
    const bytes = await writtenByDuckdb(
      `SELECT 0 AS dropped, ${all.map(([sql], i) => `${sql} AS C${i}`)} FROM range(20) t(i)`,
    );
    const ddl = `${all.map(([, type], i) => `c${i} ${type}`)}, missing INT`;
    expect(await copiedFrom(bytes, ddl)).toEqual(all.flatMap(([, , isCopied], i) => (isCopied ? `c${i}` : [])));
    expect(await copiedFrom(bytes, ddl, { compression: "zstd" })).toEqual([]);
  });

  test("columns are found by field id where the table maps them so", async () => {
    const bytes = await writtenByDuckdb("SELECT i::INT a, -i::INT b FROM range(5) t(i)", "FIELD_IDS {a: 1, b: 2}");
    const mapped = (name, id) => ({ ...field(name, "integer"), metadata: { "parquet.field.id": id } });
    expect(await copiedFrom(bytes, struct([mapped("a", 2), mapped("b", 1)]), { byFieldId: true })).toEqual(["a", "b"]);
  });

  test("newer encodings, which some engines cannot read, are not copied", async () => {
    const bytes = await writtenByDuckdb("SELECT i AS a, i % 2 AS b FROM range(500) t(i)", "PARQUET_VERSION v2");
    expect(await copiedFrom(bytes, "a BIGINT, b BIGINT")).toEqual(["b"]);
  });

  test("INT96, the legacy calendar and two-level lists are not copied", async () => {
    const instant = Buffer.concat([int64(0n), int32(2_440_588)]);
    const elements = { values: [int32(1)], definition: [2, 1], repetition: [0, 0] };
    const children = [
      id,
      leaf("optional", "int96", "t", two([instant, instant])),
      leaf("optional", "int32", "d", two([int32(-200_000), int32(0)]), { converted: Converted.date }),
      group("optional", "l", [leaf("repeated", "int32", "array", elements)], { converted: Converted.list }),
    ];
    const ddl = "id INT, t TIMESTAMP, d DATE, l ARRAY<INT>";
    expect(await copiedFrom(handmade(2, children), ddl, UNCOMPRESSED)).toEqual(["id", "d"]);
    const properties = { "org.apache.spark.version": "2.4.8" };
    expect(await copiedFrom(handmade(2, children, { properties }), ddl, UNCOMPRESSED)).toEqual(["id"]);
  });

  test("wrong statistics are left behind", async () => {
    const lying = { ...id, statistics: { 5: int32(-7), 6: int32(-8) } };
    expect(await copiedFrom(handmade(2, [lying], { typeOrdered: true }), "id INT", UNCOMPRESSED)).toEqual(["id"]);
  });

  test("text that is not UTF-8 is refused, as the encoder refuses it", async () => {
    const text = leaf("optional", "binary", "s", two([binary("a"), binary([0xff])]), { converted: Converted.utf8 });
    const [bytes, schema] = [handmade(2, [id, text]), schemaOf("id INT, s STRING")];
    const { copy } = await startCopy(bytes, schema, UNCOMPRESSED);
    await copy.add((await readBatches(bytes, schema))[0].batch, new Set());
    await expect(copy.encode()).rejects.toMatchObject({ code: "PARQUET_ENCODING_FAILED" });
  });

  test.each([
    ["has a dictionary of values that never repeat", "hash(i)::HUGEINT % 1000000", "DICTIONARY_SIZE_LIMIT 100000"],
    ["lacks a dictionary for values that do", "hash(i) % 100", "DICTIONARY_SIZE_LIMIT 0"],
  ])("a chunk that %s does not make the file larger", async (_, value, options) => {
    const bytes = await writtenByDuckdb(`SELECT i, (${value})::INT AS v FROM range(5000) t(i)`, options);
    const schema = schemaOf("i BIGINT, v INT");
    const [{ batch }] = await readBatches(bytes, schema);
    const { copy, target } = await startCopy(bytes, schema);
    const plain = await encodeRowGroup(batch, target);
    const isCopied = await copy?.add(batch, new Set());
    expect(bytes.length).toBeGreaterThan(1.1 * plain.byteLength);
    expect(isCopied ? (await copy.encode()).byteLength : plain.byteLength).toBeLessThan(1.03 * plain.byteLength);
  });
});
