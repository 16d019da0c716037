import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { sql } from "../../src/expressions/sql-tag.js";
import { range } from "../support/rows.js";
import { batchOf, errorOf, matching, valuesOf } from "./support.js";

const runs = { seed: 1, numRuns: 150 };
const order = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const near = (center) => fc.bigInt(center - 2n, center + 2n);
const longs = fc.oneof(
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  ...[0n, 2n ** 31n, 2n ** 32n, -(2n ** 32n), 2n ** 53n].map(near),
);
const texts = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });

describe("comparison and IN", () => {
  it.each([
    ["BIGINT", longs, order],
    [
      "DECIMAL(38,0)",
      fc.oneof(longs, near(2n ** 64n), near(-(2n ** 96n)), fc.bigInt(1n - 10n ** 38n, 10n ** 38n - 1n)),
      order,
    ],
    ["STRING", texts("a", "\0", "é", "～", "😀"), (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))],
    [
      "DOUBLE",
      fc.oneof(fc.double(), fc.constantFrom(NaN, 0, -0)),
      (a, b) => order(a, b) || Number.isNaN(a) - Number.isNaN(b),
    ],
  ])("order %s as a simple model does", (type, values, compare) => {
    const column = fc.array(fc.option(values), { minLength: 6, maxLength: 6 });
    fc.assert(
      fc.property(column, column, values, (a, b, constant) => {
        const batch = batchOf(`a ${type}, b ${type}`, a, b);
        const model = (others, test) =>
          a.map((x, row) => (x === null || others[row] === null ? null : test(compare(x, others[row]))));
        const constants = a.map(() => constant);
        expect(valuesOf("a < b", batch)).toEqual(model(b, (sign) => sign < 0));
        expect(valuesOf("a != b", batch)).toEqual(model(b, (sign) => sign !== 0));
        expect(valuesOf(sql`${constant} <= a`, batch)).toEqual(model(constants, (sign) => sign >= 0));
        const list = [...b, a[0], constant].filter((value) => value !== null);
        expect(valuesOf(sql`a IN ${list}`, batch)).toEqual(
          a.map((x) => (x === null ? null : list.some((y) => compare(x, y) === 0))),
        );
      }),
      runs,
    );
  });
});

describe("BIGINT arithmetic", () => {
  it.each([
    ["+", (a, b) => a + b],
    ["-", (a, b) => a - b],
    ["*", (a, b) => a * b],
    ["%", (a, b) => a % b],
  ])("with %s is exact or an overflow error", (operator, model) => {
    fc.assert(
      fc.property(longs, longs.filter(Boolean), (a, b) => {
        const run = () => valuesOf(`a ${operator} b`, batchOf("a BIGINT, b BIGINT", [a, null], [b, 0n]));
        const exact = model(a, b);
        if (BigInt.asIntN(64, exact) === exact) expect(run()).toEqual([exact, null]);
        else expect(errorOf(run).code).toBe("ARITHMETIC_OVERFLOW");
      }),
      runs,
    );
  });
});

describe("decimal arithmetic and casts", () => {
  const upTo = (digits) =>
    fc.oneof(
      fc.bigInt(-99n, 99n),
      ...range(digits, (i) => fc.bigInt(1n - 10n ** BigInt(i + 1), 10n ** BigInt(i + 1) - 1n)),
    );
  it.each([
    ["a + b", "DECIMAL(20,2)", "DECIMAL(18,5)", [20, 18], (a, b) => a * 1000n + b],
    ["a - b", "DECIMAL(30,0)", "BIGINT", [30, 18], (a, b) => a - b],
    ["b - a", "DECIMAL(9,1)", "INT", [9, 9], (a, b) => BigInt(b) * 10n - a],
    ["a * b", "DECIMAL(18,2)", "DECIMAL(9,4)", [18, 9], (a, b) => a * b],
    ["a + 0.01", "DECIMAL(17,1)", "INT", [17, 1], (a) => a * 10n + 1n],
    ["CAST(b AS DECIMAL(21,3))", "DECIMAL(1,0)", "BIGINT", [1, 18], (_, b) => b * 1000n],
    ["CAST(a AS DECIMAL(6,3))", "DECIMAL(6,2)", "INT", [6, 1], (a) => (a * a < 10n ** 10n ? a * 10n : undefined)],
  ])("%s over %s and %s is exact or an error", (text, typeA, typeB, digits, model) => {
    fc.assert(
      fc.property(...digits.map(upTo), (a, whole) => {
        const b = typeB === "INT" ? Number(whole) : whole;
        const batch = batchOf(`a ${typeA}, b ${typeB}`, [a, null, a], [b, null, b]);
        const exact = model(a, b);
        if (exact === undefined) expect(errorOf(() => valuesOf(text, batch)).code).toBe("NUMERIC_VALUE_OUT_OF_RANGE");
        else expect(valuesOf(text, batch)).toEqual([exact, null, exact]);
      }),
      runs,
    );
  });
});

describe("a timestamp's date", () => {
  it("changes exactly at midnight, however far from 1970", () => {
    const days = [0, -1, 20_000, 2_932_896, 106_751_990, -106_751_990];
    const instants = days.flatMap((day) => [-1n, 0n].map((step) => BigInt(day) * 86_400_000_000n + step));
    expect(valuesOf("CAST(t AS DATE)", batchOf("t TIMESTAMP", instants))).toEqual(
      days.flatMap((day) => [day - 1, day]),
    );
  });
});

describe("LIKE", () => {
  it("matches what the equivalent regular expression matches", () => {
    fc.assert(
      fc.property(
        fc.array(texts("a", "é", "😀"), { minLength: 20 }),
        texts("a", "é", "😀", "%", "_"),
        (values, pattern) => {
          const regex = new RegExp(`^${pattern.replaceAll("%", ".*").replaceAll("_", ".")}$`, "u");
          expect(valuesOf(sql`s LIKE ${pattern}`, batchOf("s STRING", values))).toEqual(
            values.map((value) => regex.test(value)),
          );
        },
      ),
      runs,
    );
  });

  it("ends on a pattern that would make a backtracking matcher run for ever", () => {
    const batch = batchOf("s STRING", ["a".repeat(5000), `${"a".repeat(5000)}b`]);
    expect(matching(`s LIKE '${"%a".repeat(200)}%b'`, batch)).toEqual([1]);
  });
});

describe("large predicates", () => {
  const ids = [5, 6, 2998, 199_998, 199_999, null];
  const batch = batchOf(
    "id INT, name STRING",
    ids,
    ids.map((id) => id && `n${id}`),
  );
  const evens = (count) => Array.from({ length: count }, (_, index) => 2 * index);

  it("take 100,000 values after IN", () => {
    expect(matching(sql`id IN ${evens(100_000)}`, batch)).toEqual([1, 2, 3]);
    expect(matching(sql`name NOT IN ${evens(100_000).map((id) => `n${id}`)}`, batch)).toEqual([0, 4]);
  });

  it("take thousands of ORs, ANDs and WHENs", () => {
    const joined = (term, separator) => evens(3000).map(term).join(separator);
    expect(
      matching(
        joined((id) => `(id = ${id} AND name = 'n${id}')`, " OR "),
        batch,
      ),
    ).toEqual([1, 2]);
    expect(
      matching(
        joined((id) => `id != ${id}`, " AND "),
        batch,
      ),
    ).toEqual([0, 3, 4]);
    expect(valuesOf(`CASE id ${joined((id) => `WHEN ${id} THEN ${id / 2}`, " ")} END`, batch)).toEqual([
      null,
      3,
      1499,
      null,
      null,
      null,
    ]);
  });

  it("take thousands of ORs that were joined one at a time", () => {
    const predicate = evens(3000).reduce((sofar, id) => sql`${sofar} OR id = ${id}`, sql`false`);
    expect(matching(predicate, batch)).toEqual([1, 2]);
  });
});
