import fc from "fast-check";
import { expect, test } from "vitest";
import { evenOffsets } from "../../src/wasm/arrays.js";
import { withHeap } from "../../src/wasm/heap.js";
import { range } from "../support/rows.js";

function pack(values, width) {
  return withHeap((heap) => {
    // What follows the values must not reach the padding of the last group.
    const from = heap.put(Uint32Array.from([...values, ...Array(8).fill(2 ** 32 - 1)]));
    const room = Math.ceil(values.length / 8) * (width + 1);
    const to = heap.reserve(room);
    const length = heap.kernels.packIndexes(from, values.length, width, to) - to;
    expect(length).toBeLessThanOrEqual(room);
    return [...heap.take(to, length)];
  });
}

function unpack(bytes, width, count) {
  return withHeap((heap) => {
    const [from, to] = [heap.put(Uint8Array.from(bytes)), heap.reserve(4 * count)];
    const isWhole = heap.kernels.unpackIndexes(from, from + bytes.length, width, to, count);
    return isWhole ? [...new Uint32Array(heap.take(to, 4 * count).buffer)] : undefined;
  });
}

/** Values of `width` bits, the lowest bit first, as bytes. */
function bytesOf(values, width) {
  const bits = values.flatMap((value) => range(width, (bit) => (value >>> bit) & 1));
  return range(Math.ceil(bits.length / 8), (i) =>
    bits.slice(8 * i, 8 * i + 8).reduceRight((sum, bit) => 2 * sum + bit),
  );
}

const varint = (value) => (value < 128 ? [value] : [128 + (value % 128), ...varint(value >> 7)]);

test("the specification's example is packed as it shows", () => {
  expect(pack(range(8), 3)).toEqual([3, 0b10001000, 0b11000110, 0b11111010]);
});

test.each([1, 3, 5, 7])("a last group of %i values is padded with zeros", (count) => {
  expect(pack(Array(count).fill(1), 9)).toEqual([
    3,
    ...bytesOf(
      range(8, (i) => Number(i < count)),
      9,
    ),
  ]);
});

const stretches = fc.array(fc.tuple(fc.boolean(), fc.oneof(fc.nat(3), fc.nat(80)), fc.nat()), { minLength: 1 });

test.each(range(33))("runs and groups of %i bits are read, up to any count and no further", (width) => {
  const property = fc.property(stretches, fc.nat(), (parts, cut) => {
    const valueOf = (seed) => (Math.imul(seed, 0x9e3779b1) >>> 0) % 2 ** width;
    const [bytes, values] = [[], []];
    for (const [isRun, more, seed] of parts) {
      const own = isRun ? Array(1 + more).fill(valueOf(seed)) : range(8 * (1 + more), (i) => valueOf(seed + i));
      bytes.push(...varint(2 * (1 + more) + (isRun ? 0 : 1)), ...bytesOf(isRun ? [own[0]] : own, width));
      values.push(...own);
    }
    const count = cut % values.length;
    expect(unpack(bytes, width, values.length)).toEqual(values);
    expect(unpack(bytes, width, count)).toEqual(values.slice(0, count));
    expect(unpack(bytes, width, values.length + 1)).toBeUndefined();
    expect(unpack(bytes.slice(0, -1), width, values.length)).toBeUndefined();
  });
  fc.assert(property, { seed: width, numRuns: 8 });
});

test.each(range(16, (i) => i + 1))("values of %i bits come back from their runs and groups", (width) => {
  const property = fc.property(stretches, (parts) => {
    const values = parts.flatMap(([isRun, more, seed]) =>
      range(1 + 9 * more, (i) => (Math.imul(seed + (isRun ? 0 : i), 0x9e3779b1) >>> 9) % 2 ** width),
    );
    expect(unpack(pack(values, width), width, values.length)).toEqual(values);
  });
  fc.assert(property, { seed: width, numRuns: 15 });
});

test.each([0, 5, 1024, 16_384, 16_385, 40_001])("%i values of one length get even offsets", (rows) => {
  for (const length of [0, 1, 7]) {
    expect([...evenOffsets(rows, length)]).toEqual(range(rows + 1, (row) => row * length));
  }
});
