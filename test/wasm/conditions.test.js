// The kernels that test many rows at once, against the JavaScript that tests a few.
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseDdl } from "../../log/schema/ddl.js";
import { columnOf } from "../../log/values/column-access.js";
import { sliceBatch } from "../../src/columns/batch.js";
import { rowsWhere } from "../../src/columns/take.js";
import { bindPredicate } from "../../src/expressions/bind.js";
import { matchMask } from "../../src/expressions/evaluate.js";
import { MANY_ROWS } from "../../src/wasm/arrays.js";
import { range } from "../support/rows.js";

/** Expects the same results for `values` alone as when they are repeated over many rows. */
function expectSameForMany(type, values, where) {
  const schema = parseDdl(`c ${type}`);
  const length = MANY_ROWS + 3 * values.length;
  const column = columnOf(
    schema.fields[0].type,
    range(length, (row) => values[row % values.length]),
  );
  const many = sliceBatch({ schema, length, columns: [column] }, values.length, length);
  const predicate = bindPredicate(where, { schema, timeZone: "UTC", now: 0 });
  const few = matchMask(predicate, sliceBatch(many, 0, values.length));
  expect(matchMask(predicate, many).join("")).toBe(range(many.length, (row) => few[row % few.length]).join(""));
}

const operator = fc.constantFrom("=", "<>", "<", "<=", ">", ">=", "<=>");
const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
const text = textOf("a", "b", "é", "😀", "0123456789abcdef", "aaaaaaaaaaaaaaa");
const someOf = (value) => fc.array(fc.option(value), { minLength: 2, maxLength: 12 });

test("strings compare the same", () => {
  const property = fc.property(someOf(text), operator, text, (tails, sign, head) => {
    const values = [head, head.slice(0, 16).toWellFormed(), ...tails, ...tails.map((tail) => head + tail)];
    expectSameForMany("STRING", values, `c ${sign} '${head}'`);
  });
  fc.assert(property, { seed: 1 });
});

test.each([0, 1, 15, 16, 17])("a string of %i bytes equals no longer, shorter or other one", (size) => {
  const value = "abcdefghijklmnopq".slice(0, size);
  const others = range(size, (at) => `${value.slice(0, at)}_${value.slice(at + 1)}`);
  for (const sign of ["=", "<>"]) {
    expectSameForMany("STRING", [value, `${value}a`, value.slice(0, -1), ...others], `c ${sign} '${value}'`);
  }
});

test("decimals compare the same", () => {
  const near = (base) => fc.bigInt(-2n, 2n).map((step) => base + step);
  const unscaled = fc.oneof(
    ...[0n, 2n ** 63n, 2n ** 64n, -(2n ** 64n)].map(near),
    fc.bigInt(1n - 10n ** 38n, 10n ** 38n - 1n),
  );
  const property = fc.property(someOf(unscaled), operator, unscaled, (values, sign, other) => {
    expectSameForMany("DECIMAL(38,0)", [other, ...values], `c ${sign} CAST('${other}' AS DECIMAL(38,0))`);
  });
  fc.assert(property, { seed: 1 });
});

test("LIKE matches the same", () => {
  const property = fc.property(someOf(text), textOf("%", "%", "_", "a", "b", "é", "fa", "😀"), (values, pattern) => {
    expectSameForMany("STRING", values, `c LIKE '${pattern}'`);
    expectSameForMany("STRING", values, `c > 'a' AND c LIKE '%${pattern}%'`);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("the rows of a long mask are found", () => {
  const property = fc.property(fc.nat(200), fc.integer({ min: 1, max: 99 }), fc.nat(1), (extra, step, value) => {
    const mask = Uint8Array.from(range(MANY_ROWS + extra, (row) => Number((row * row) % step === 0)));
    expect(rowsWhere(mask, value).join()).toBe(
      range(mask.length)
        .filter((row) => mask[row] === value)
        .join(),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
