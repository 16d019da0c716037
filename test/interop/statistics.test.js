// A bound that is too tight makes a peer skip the file, and so lose the row with no error.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, test } from "vitest";
import { deltalog, deltaRs, expectSameRows, spark } from "./support/peers.js";

const LONG_TEXT = "z".repeat(32);
const decimal = (text) => `CAST('${text}' AS DECIMAL(38,10))`;
const NINES = "9999999999999999999999999999.9999999999";

/** A column, its type, the values of the one file, a filter in SQL that all three read alike, and the matching value. */
const CASES = [
  ["long_max", "BIGINT", ["1", "9007199254740993"], "> 9007199254740992", "9007199254740993"],
  ["long_min", "BIGINT", ["-9007199254740993", "1"], "< -9007199254740992", "-9007199254740993"],
  ["decimal_max", "DECIMAL(38,10)", ["0.0000000000", NINES], `= ${decimal(NINES)}`, NINES],
  ["decimal_small", "DECIMAL(38,10)", ["-0.0000000001", "1.0000000000"], `< ${decimal("0")}`, "-0.0000000001"],
  ["decimal_int", "DECIMAL(5,2)", ["-999.99", "0.01"], "< CAST('-999.98' AS DECIMAL(5,2))", "-999.99"],
  ["decimal_long", "DECIMAL(12,2)", ["-0.01", "9999999999.99"], "> CAST('0' AS DECIMAL(12,2))", "9999999999.99"],
  ["decimal_bytes", "DECIMAL(20,0)", ["-129", "128"], "< CAST('-128' AS DECIMAL(20,0))", "-129"],
  ["byte_min", "TINYINT", [-128, 1], "< 0", -128],
  ["flag", "BOOLEAN", [false, true], "= true", true],
  ["float_max", "FLOAT", [0, 0.1], "= CAST(0.1 AS FLOAT)", 0.1],
  ["double_infinite", "DOUBLE", [1, "Infinity"], "> 5", "Infinity"],
  ["text_cut", "STRING", ["a", `${LONG_TEXT}😀`], `> '${LONG_TEXT}é'`, `${LONG_TEXT}😀`],
  ["text_order", "STRING", ["\uff5e", "😀"], "> '\uff5e'", "😀"],
  ["text_quoted", "STRING", ['"\n', "a"], "< 'a'", '"\n'],
  ["day_old", "DATE", ["1600-01-01", "2026-01-01"], "< DATE '1700-01-01'", "1600-01-01"],
  ...[
    ["at_max", "2026-01-02T12:00:00.000700Z", "> CAST('2026-01-02T12:00:00.000500Z' AS TIMESTAMP)"],
    ["at_min", "1969-12-31T23:59:59.999500Z", "< CAST('1969-12-31T23:59:59.999700Z' AS TIMESTAMP)"],
  ].map(([name, value, filter]) => [name, "TIMESTAMP", ["2000-01-01T00:00:00.000000Z", value], filter, value]),
  ["some_null", "INT", [1, null], "IS NULL", null],
];
const SCHEMA = CASES.map(([name, type]) => `${name} ${type}`).join(", ");
const ROWS = [0, 1].map((row) => CASES.map(([, , values]) => values[row]));

describe.each([
  ["deltalog", deltalog, [spark, deltaRs, deltalog]],
  ["Spark", spark, [deltalog]],
  ["delta-rs", deltaRs, [deltalog]],
])("in a file that %s wrote", (_, writer, readers) => {
  let table;
  beforeAll(async () => {
    table = mkdtempSync(join(tmpdir(), "deltalog-"));
    await writer.write(table, SCHEMA, ROWS);
    return () => rmSync(table, { recursive: true });
  });

  test.each(CASES)("a filter finds the row at the bound of %s", async (name, _, values, filter, match) => {
    for (const reader of readers) {
      const found = await reader.read(table, { where: `${name} ${filter}` });
      expectSameRows(found, { rows: [ROWS[values.indexOf(match)]] }, reader.name);
    }
  });
});
