// Which spellings of a null-safe equality a merge hashes.
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseDdl } from "../../log/schema/ddl.js";
import { allOf, conjuncts } from "../../log/skipping/expression-tree.js";
import { columnOf } from "../../log/values/column-access.js";
import { bindPredicate } from "../../src/expressions/bind.js";
import { matchMask } from "../../src/expressions/evaluate.js";
import { withImpliedKeys } from "../../src/operations/merge/implied-keys.js";
import { splitCondition } from "../../src/operations/merge/join.js";

const schema = parseDdl(
  "target STRUCT<a: INT, c: STRING, d: DATE>, source STRUCT<b: INT, wide: BIGINT, e: STRING, f: DATE>",
);
const bind = (on) => bindPredicate(on, { schema, implicit: ["target", "source"], timeZone: "UTC" });

function planOf(on) {
  const { keys, hasResidual } = splitCondition(bind(on));
  return { keys: keys.length, hasResidual };
}

test.each([
  "a = b OR (a IS NULL AND b IS NULL)",
  "(b IS NULL AND a IS NULL) OR b = a",
  "isnull(a) AND isnull(b) OR a == b",
  "a = wide OR a IS NULL AND wide IS NULL",
  "(a = b OR a IS NULL) AND (a = b OR b IS NULL)",
  "(a IS NOT NULL AND b IS NOT NULL AND a = b) OR NOT (a IS NOT NULL OR b IS NOT NULL)",
  "NOT (a <> b) OR coalesce(a, b) IS NULL",
  "coalesce(a = b, a IS NULL AND b IS NULL)",
  "CASE WHEN a IS NULL THEN b IS NULL ELSE a = b END",
  "NOT (a IS DISTINCT FROM b)",
  "lower(c) = lower(e) OR (lower(c) IS NULL AND lower(e) IS NULL)",
  "a + 1 = b OR (a + 1 IS NULL AND b IS NULL)",
  "substr(c, 1, 3) = e OR (SUBSTR(c,1,3) IS NULL AND e IS NULL)",
  "nullif(c, '') = nullif(e, '') OR (nullif(c, '') IS NULL AND nullif(e, '') IS NULL)",
  "coalesce(c, string(a)) = e OR (coalesce(c, string(a)) IS NULL AND e IS NULL)",
  "d + INTERVAL 1 DAY = f OR (d + INTERVAL 1 DAY IS NULL AND f IS NULL)",
])("%s is a key and nothing more", (on) => {
  expect(planOf(on)).toEqual({ keys: 1, hasResidual: false });
});

test.each([
  ["(a = b OR a IS NULL AND b IS NULL) AND (c = e OR c IS NULL AND e IS NULL) AND d = f", 3, false],
  ["upper(c) = upper(e) OR (c IS NULL AND e IS NULL)", 1, true],
  ["(a = b AND c < e) OR (a IS NULL AND b IS NULL)", 1, true],
  ["a = b OR a IS NULL OR b IS NULL", 0, true],
  ["a = b OR (a IS NULL AND e IS NULL)", 0, true],
  ["d + INTERVAL 1 DAY = f OR d + INTERVAL 2 DAY = f", 0, true],
  ["nullif(a, 1) = b OR (nullif(a, 2) IS NULL AND b IS NULL)", 0, true],
  ["(a <> 0 AND 6 / a = b) OR (a IS NULL AND b IS NULL)", 0, true],
])("%s has %i keys", (on, keys, hasResidual) => {
  expect(planOf(on)).toEqual({ keys, hasResidual });
});

test("finding keys never changes which pairs a condition matches", () => {
  const values = [null, 1, 2];
  const pairs = values.flatMap((a) =>
    values.flatMap((b) =>
      values.map((wide) => [
        [a, null, null],
        [b, wide && BigInt(wide), null, null],
      ]),
    ),
  );
  const columns = schema.fields.map(({ type }, side) =>
    columnOf(
      type,
      pairs.map((pair) => pair[side]),
    ),
  );
  const batch = { schema, length: pairs.length, columns };
  const atoms = ["a = b", "b <> a", "a <=> b", "a = wide", "a < b", "a IS NULL", "b IS NULL", "wide IS NULL"];
  atoms.push("nullif(a, 1) = b", "nullif(a, 1) IS NULL", "nullif(a, 2) IS NULL");
  const { condition } = fc.letrec((tie) => ({
    condition: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...atoms, "coalesce(a, b) IS NULL", "(a IS NULL AND b IS NULL)", "nullif(a, 1) = b"),
      ...[
        (x) => `NOT (${x})`,
        (x, y) => `(${x} AND ${y})`,
        (x, y) => `(${x} OR ${y})`,
        (x, y) => `coalesce(${x}, ${y})`,
        (x, y, z) => `if(${x}, ${y}, ${z})`,
      ].map((form) => fc.tuple(tie("condition"), tie("condition"), tie("condition")).map((parts) => form(...parts))),
    ),
  }));
  const property = fc.property(condition, (on) => {
    const bound = bind(on);
    expect(matchMask(allOf(withImpliedKeys(conjuncts(bound))), batch)).toEqual(matchMask(bound, batch));
  });
  fc.assert(property, { seed: 13, numRuns: 1000 });
});
