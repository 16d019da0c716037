import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { columnOf } from "../../log/values/column-access.js";
import { batchBytes, columnNamed, concatBatches, filterBatch, splitBatch } from "../../src/columns/batch.js";
import { constantColumn, nullColumn } from "../../src/columns/constant.js";
import { groupRows } from "../../src/columns/group.js";
import { byteSize, concat, copyColumn, slice } from "../../src/columns/kernels.js";
import { RowMemory } from "../../src/operations/files/row-memory.js";
import { splitByKey, batchOfPiece } from "../../src/columns/pieces.js";
import { runStarts } from "../../src/columns/runs.js";
import { columnBounds, mergeBounds } from "../../src/columns/statistics.js";
import { take } from "../../src/columns/take.js";
import { canonical, range } from "../support/rows.js";
import { batchOf, check, columns, orderedType, valuesOf } from "./model.js";

describe("kernels", () => {
  it("take gives the rows asked for", () =>
    check([columns(), fc.array(fc.nat())], ({ type, column, values }, picks) => {
      const rows = values.length === 0 ? [] : picks.map((pick) => pick % values.length);
      expect(valuesOf(take(column, Uint32Array.from(rows)), type)).toEqual(rows.map((row) => values[row]));
    }));

  it("take does not mistake shuffled rows for a range", () => {
    const taken = take(columnOf("integer", [10, 11, 12, 13]), Uint32Array.of(0, 2, 1, 3));
    expect(valuesOf(taken, "integer")).toEqual([10, 12, 11, 13]);
  });

  it("concat joins views, nulls and constants", () =>
    check([columns(), fc.nat(5)], ({ type, column, values }, count) => {
      const value = values[0] ?? null;
      const parts = [
        slice(column, count, 99),
        nullColumn(type, 2),
        constantColumn(type, value, count),
        copyColumn(column),
      ];
      const expected = [...values.slice(count), null, null, ...range(count, () => value), ...values];
      expect(valuesOf(concat(parts), type)).toEqual(expected);
    }));

  it("filterBatch keeps the rows marked 1", () =>
    check([columns(), fc.infiniteStream(fc.nat(1))], ({ type, column, values }, bits) => {
      const mask = Uint8Array.from(bits.take(values.length));
      const kept = filterBatch(batchOf(type, column), mask);
      expect(valuesOf(kept.columns[0], type)).toEqual(values.filter((_, row) => mask[row] === 1));
    }));

  it("byteSize counts only the rows in view", () => {
    const type = { type: "array", elementType: "string", containsNull: true };
    const column = columnOf(type, [["x".repeat(1000)], ["ab", "c"], ["y".repeat(1000)]]);
    expect(byteSize(slice(column, 1, 2))).toBe(4 + 2 * 4 + 3);
  });

  it("splitBatch keeps every row and passes a limit only for a single row", () => {
    const values = range(300, (i) => "x".repeat(i % 50 === 7 ? 5000 : i));
    const parts = [...splitBatch(batchOf("string", columnOf("string", values)), 20, 1000)];
    expect(parts.flatMap((part) => valuesOf(part.columns[0], "string"))).toEqual(values);
    expect(parts.filter((part) => part.length > 20 || (part.length > 1 && batchBytes(part) > 1000))).toEqual([]);
  });

  it("no batches concatenate to empty columns, and an unknown name gets the nearest", () => {
    const empty = concatBatches(batchOf("string", nullColumn("string", 0)).schema, []);
    expect(columnNamed(empty, "C").length).toBe(0);
    expect(() => columnNamed(empty, "cc")).toThrow('Did you mean "c"?');
  });
});

/** The rows of each distinct key, in order of first appearance. `canonical` spells -0 as 0. */
function modelGroups(keys) {
  const groups = new Map();
  keys.map(canonical).forEach((key, row) => groups.set(key, [...(groups.get(key) ?? []), row]));
  return [...groups.values()];
}

function splitRows(keys, length) {
  const { groupOf, firstRows } = groupRows(keys, length);
  return Array.from(firstRows, (_, group) => range(length, (row) => row).filter((row) => groupOf[row] === group));
}

describe("grouping", () => {
  it("puts rows together just when every key is equal", () =>
    check([columns(), columns()], (a, b) => {
      const length = Math.min(a.values.length, b.values.length);
      expect(splitRows([a.column], a.values.length).map((rows) => [...rows])).toEqual(modelGroups(a.values));
      const both = splitRows([slice(a.column, 0, length), slice(b.column, 0, length)], length);
      expect(both.map((rows) => [...rows])).toEqual(
        modelGroups(range(length, (row) => [a.values[row], b.values[row]])),
      );
    }));

  it("splitByKey gives each key its rows in their order", () =>
    check([columns(), fc.infiniteStream(fc.nat(3)), fc.boolean()], ({ type, column, values }, stream, sorted) => {
      const keys = [...stream.take(values.length)];
      if (sorted) keys.sort();
      const parts = [slice(column, 0, 3), slice(column, 3, 3), slice(column, 3, Infinity)];
      const batches = parts.map((part) => batchOf(type, part));
      const groups = splitByKey(batches, [columnOf("integer", keys)], (order) =>
        new RowMemory().gather(batches, order),
      );
      expect(
        Array.from(groups, ({ row, pieces }) => [
          row,
          pieces.flatMap((piece) => valuesOf(batchOfPiece(piece).columns[0], type)),
        ]),
      ).toEqual(modelGroups(keys).map((rows) => [rows[0], rows.map((row) => values[row])]));
    }));

  it("starts a run wherever a key changes", () =>
    check([columns(), columns()], (a, b) => {
      const length = Math.min(a.values.length, b.values.length);
      const keys = [a, b].map(({ column }) => take(column, Uint32Array.from(range(3 * length, (row) => row / 3))));
      const starts = runStarts(keys, 3 * length, length);
      const nests = keys.some(({ layout }) => layout === "struct" || layout === "list");
      const keyAt = (row) => canonical([a.values[row], b.values[row]]);
      const changes = range(length, (row) => row).filter((row) => row === 0 || keyAt(row) !== keyAt(row - 1));
      expect(starts).toEqual(nests ? undefined : expect.arrayContaining(changes.map((row) => 3 * row)));
    }));

  it("splitByKey cuts long runs out of the batches that hold them", () => {
    const batches = [3000, 3000].map((length) => batchOf("integer", columnOf("integer", Array(length).fill(0))));
    const keys = columnOf(
      "string",
      range(6000, (row) => ["a", "b", "a"][Math.floor(row / 2000)]),
    );
    const places = ({ batch, start, end }) => [batches.indexOf(batch), start, end];
    expect(Array.from(splitByKey(batches, [keys]), ({ row, pieces }) => [row, ...pieces.flatMap(places)])).toEqual([
      [0, 0, 0, 2000],
      [2000, 0, 2000, 3000, 1, 0, 1000],
      [4000, 1, 1000, 3000],
    ]);
  });

  it.each([
    ["string", (i) => `key ${i}`],
    ["long", (i) => BigInt(i) << 32n],
  ])("tells apart more %s keys than 32-bit hashes do", (type, make) => {
    const distinct = 200_000;
    const { groupOf, firstRows } = groupRows(
      [
        columnOf(
          type,
          range(distinct + 5000, (i) => make(i % distinct)),
        ),
      ],
      distinct + 5000,
    );
    expect(firstRows.length).toBe(distinct);
    expect(groupOf.every((group, row) => group === row % distinct)).toBe(true);
  });

  it("takes every NaN for the same, whatever its bits", () => {
    const values = new Float64Array(BigUint64Array.of(0x7ff8000000000000n, 0xfff8000000000001n).buffer);
    expect(groupRows([{ layout: "number", length: 2, validity: null, values }], 2).firstRows.length).toBe(1);
  });
});

function modelOrder(a, b) {
  if (typeof a === "string" || a instanceof Uint8Array) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
  return a === b ? Object.is(b, -0) - Object.is(a, -0) : a < b ? -1 : 1;
}

describe("bounds", () => {
  it("are the first and last of the sorted values, whole or merged from parts", () =>
    check(
      [columns(orderedType), fc.nat(10)],
      ({ type, column, values }, cut) => {
        const sorted = values.filter((value) => value !== null).sort(modelOrder);
        const expected = { min: sorted[0], max: sorted.at(-1), nullCount: values.length - sorted.length };
        expect(columnBounds(column, type, true)).toEqual(expected);
        const [head, tail] = [slice(column, 0, cut), slice(column, cut, 99)].map((part) =>
          columnBounds(part, type, true),
        );
        expect(mergeBounds(head, tail)).toEqual(expected);
      },
      600,
    ));

  it("count null lists, not null elements", () => {
    const type = { type: "array", elementType: "integer", containsNull: true };
    expect(
      columnBounds(
        columnOf(type, [
          [null, 1],
          [2, null],
        ]),
        type,
        false,
      ),
    ).toEqual({ nullCount: 0 });
  });
});
