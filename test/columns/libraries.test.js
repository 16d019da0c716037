import * as flechette from "@uwdata/flechette";
import * as arrow from "apache-arrow";
import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { formatDdl } from "../../log/schema/ddl.js";
import { DeltaTable, MemoryStorage, Timestamp, writeDelta } from "../../src/index.js";

async function written(data, options) {
  const storage = new MemoryStorage();
  await writeDelta("t", data, { storage, ...options });
  const table = await DeltaTable.open("t", { storage });
  return { table, ddl: formatDdl((await table.snapshot()).schema), rows: await table.scan().toRows() };
}

const DDL =
  "id long, at timestamp, wall timestamp_ntz, day date, price decimal(20,2), f float, b binary, ok boolean, " +
  "tags array<timestamp>, m map<string, short>, s struct<day: date, text: string>, v variant";
const FULL = {
  id: 2n ** 60n + 1n,
  at: new Timestamp(1767323045000006n),
  wall: "2026-01-02T03:04:05.000006",
  day: "2026-01-02",
  price: "-123456789012345678.91",
  f: 2,
  b: Uint8Array.of(1, 2),
  ok: true,
  tags: [new Timestamp(1n), null],
  m: new Map([["a", 1]]),
  s: { day: "1969-12-31", text: "é" },
  v: { a: [1] },
};
const NULLS = Object.fromEntries(Object.keys(FULL).map((name) => [name, null]));
const everyType = async (rows) => (await written(rows, { schema: DDL })).table.scan().toArrowIPC();

describe("flechette", () => {
  test.each([{}, { useDate: true, useBigInt: true, useMap: true, useProxy: true }])(
    "every type is kept, with %j",
    async (options) => {
      const table = flechette.tableFromIPC(await everyType([FULL, NULLS, FULL]), options);
      const { ddl, rows } = await written([table, table].values());
      expect(ddl).toBe(DDL);
      expect(rows).toEqual([FULL, NULLS, FULL, FULL, NULLS, FULL]);
      expect(rows[0].at.micros).toBe(FULL.at.micros);
    },
  );

  test("tables that it builds keep their types, over several batches", async () => {
    const { dictionary, utf8, uint8, timestamp, TimeUnit, fixedSizeList, int32, fixedSizeBinary, largeUtf8 } =
      flechette;
    const types = {
      d: dictionary(utf8()),
      u: uint8(),
      at: timestamp(TimeUnit.MILLISECOND, "UTC"),
      l: fixedSizeList(int32(), 2),
      x: fixedSizeBinary(1),
      t: largeUtf8(),
    };
    const rows = [200, null, 3].map((u, i) => ({
      d: u && "ab"[i % 2],
      u,
      at: new Date(i),
      l: [i, 1],
      x: Uint8Array.of(i),
      t: `t${i}`,
    }));
    const columns = Object.fromEntries(Object.keys(types).map((name) => [name, rows.map((row) => row[name])]));
    const result = await written(flechette.tableFromArrays(columns, { types, maxBatchRows: 2 }));
    expect(result.ddl).toBe("d string, u short, at timestamp, l array<integer>, x binary, t string");
    expect(result.rows).toEqual(rows);
  });
});

describe("arquero", () => {
  const variantless = ({ v, ...row }) => row;

  test.each([
    ["flechette", (bytes) => bytes],
    ["apache-arrow", arrow.tableFromIPC],
  ])("columns from %s keep their types, through a filter and an order", async (_, open) => {
    const all = aq
      .fromArrow(open(await everyType([{ ...NULLS, f: 1 }, { ...FULL, f: 0 }, FULL])))
      .select(aq.not("v", "id"));
    const { ddl, rows } = await written(all.filter("d => d.f > 0").orderby(aq.desc("f")));
    expect(ddl).toBe(DDL.replace("id long, ", "").replace(", v variant", ""));
    expect(rows).toEqual([FULL, { ...NULLS, f: 1 }].map(({ id, ...row }) => variantless(row)));
  });

  test("typed arrays keep their types beside plain ones, and are not taken for columns left out", async () => {
    const frame = aq.table({ x: Float64Array.of(1, 2), day: ["2026-01-02", undefined], n: Int16Array.of(3, 4) });
    expect((await written(frame)).ddl).toBe("x double, day string, n short");
    const properties = { "delta.feature.allowColumnDefaults": "supported" };
    const { rows } = await written(frame, {
      schema: "n INT DEFAULT 9, day DATE DEFAULT '2000-01-01', X DOUBLE, more INT DEFAULT 5",
      properties,
    });
    expect(rows).toEqual([
      { n: 3, day: "2026-01-02", X: 1, more: 5 },
      { n: 4, day: "2000-01-01", X: 2, more: 5 },
    ]);
  });

  test("a long table stays in step", async () => {
    const ids = Int32Array.from({ length: 40_000 }, (_, i) => i);
    const { rows } = await written(aq.table({ id: ids, text: Array.from(ids, String) }).filter("d => d.id % 7 > 0"));
    expect(rows.length).toBe(34_285);
    expect(rows.every(({ id, text }) => text === String(id))).toBe(true);
  });
});

// nodejs-polars is native and large, so this stands in for it with the members that are used.
test("a polars frame is read through its Arrow bytes", async () => {
  const bytes = await everyType([FULL]);
  const members = { writeIPC: () => bytes, getColumns: () => [], [Symbol.iterator]: () => [].values() };
  // A frame says that it has its columns, here one called "next", and nothing else.
  const frame = new Proxy(members, { has: (_, key) => key === "next" });
  await written(frame);
  expect(await written(frame)).toMatchObject({ ddl: DDL, rows: [FULL] });
});

class SequelizeModel {
  dataValues = { id: 1 };
  _previousDataValues = {};
  get() {}
}

test.each([
  ["a driver's result", { rows: [{ id: 1 }], rowCount: 1 }, "pass result.rows"],
  ["a parser's result", { data: [{ id: 1 }], errors: [] }, "pass result.data"],
  ["mysql2's pair", [[{ id: 1 }], [{ name: "id", orgTable: "t", columnType: 3 }]], "Pass result[0]"],
  ["DuckDB's result", { getRowObjectsJS() {}, async *[Symbol.asyncIterator]() {} }, "getRowObjectsJS()"],
  ["an object of columns", { id: [1], x: Float64Array.of(1) }, "tableFromArrays(columns)"],
  ["Arrow bytes", new Uint8Array(8), "tableFromIPC(bytes)"],
  ["a response", new Response("[]"), "await response.json()"],
  ["a map of rows", new Map([[1, { id: 1 }]]), "map.values()"],
  ["rows that are maps", [new Map([["id", 1]])], "Object.fromEntries(row)"],
  ["rows that are arrays", [[1, "a"]], "name its values"],
  ["the rows of an Arrow table", arrow.tableFromArrays({ id: [1] }).toArray(), "the Arrow table itself"],
  ["an ORM's records", [new SequelizeModel()], "row.get({ plain: true })"],
])("the error for %s names the call that converts it", async (_, data, advice) => {
  await expect(written(data)).rejects.toThrow(advice);
});
