import fc from "fast-check";
import { snappyUncompress } from "hyparquet";
import { expect, test } from "vitest";
import { withHeap } from "../../src/wasm/heap.js";

const GUARD = 0xa5;

/** Calls a kernel that fills a block, and checks that it wrote nothing before it or past the spare bytes after it. */
function fill(input, room, call) {
  return withHeap((heap) => {
    const [from, to, after] = [heap.put(input), heap.reserve(room), heap.reserve(256)];
    heap.bytes.fill(GUARD, from + input.length, after + 256);
    const length = call(heap.kernels, from, to);
    const guards = [...heap.take(to - 64, 64), ...heap.take(to + room + 64, 256)];
    expect(guards.every((byte) => byte === GUARD)).toBe(true);
    return length === undefined ? undefined : Buffer.from(heap.take(to, length));
  });
}

const compress = (bytes) =>
  fill(bytes, 32 + Math.ceil((bytes.length * 7) / 6), (kernels, from, to) => kernels.compress(from, bytes.length, to));

const decompress = (bytes, size) =>
  fill(bytes, size, (kernels, from, to) => (kernels.decompress(from, bytes.length, to, size) ? size : undefined));

/** The format's description, a byte at a time. Undefined for a stream that breaks it. */
function model(bytes, size) {
  let at = 0;
  const number = (count) => (at + count <= bytes.length ? bytes.readUIntLE((at += count) - count, count) : NaN);
  let stated = 0;
  for (let scale = 1, byte = 128; byte >= 128; scale *= 128) stated += ((byte = number(1)) % 128) * scale;
  if (stated !== size || at > 5) return undefined;
  const out = [];
  while (at < bytes.length && out.length <= size) {
    const tag = number(1);
    const [kind, upper] = [tag & 3, tag >> 2];
    if (kind === 0) {
      const length = 1 + (upper < 60 ? upper : number(upper - 59));
      if (!(at + length <= bytes.length)) return undefined;
      for (let i = 0; i < length; i++) out.push(bytes[at++]);
    } else {
      const length = kind === 1 ? 4 + (upper & 7) : upper + 1;
      const offset = kind === 1 ? (tag >> 5) * 256 + number(1) : number(2 * (kind - 1));
      if (!(offset > 0 && offset <= out.length)) return undefined;
      for (let i = 0; i < length; i++) out.push(out[out.length - offset]);
    }
  }
  return out.length === size ? Buffer.from(out) : undefined;
}

const little = (value, count) => Array.from({ length: count }, (_, i) => Math.floor(value / 256 ** i) % 256);
const varint = (value) => (value < 128 ? [value] : [128 + (value % 128), ...varint(value >> 7)]);

/** Sound streams with every kind of element, in every spelling. */
const mixedStreams = fc
  .array(fc.tuple(fc.nat(7), fc.oneof(fc.nat(20), fc.nat(400)), fc.oneof(fc.nat(17), fc.nat(3000))), { size: "medium" })
  .map((elements) => {
    let size = 0;
    const body = elements.flatMap(([kind, dice, distance]) => {
      const offset = 1 + (distance % Math.min(size, kind === 5 ? 2047 : size));
      if (kind < 5 || size === 0) {
        const extra = kind % 5;
        const length = 1 + (dice % (extra === 0 ? 60 : 256 ** extra));
        const head = extra === 0 ? [(length - 1) << 2] : [(59 + extra) << 2, ...little(length - 1, extra)];
        size += length;
        return [...head, ...Array.from({ length }, (_, i) => (size + 31 * i) % 251)];
      }
      const length = kind === 5 ? 4 + (dice % 8) : 1 + (dice % 64);
      size += length;
      if (kind === 5) return [1 | ((length - 4) << 2) | ((offset >> 8) << 5), offset & 255];
      return [(kind - 4) | ((length - 1) << 2), ...little(offset, 2 * (kind - 5))];
    });
    return { bytes: Buffer.from([...varint(size), ...body]), size };
  });

/** What 8-byte numbers compress to, and its near misses: a short literal and a short copy by turns, mostly 8 bytes in all. */
const numberStreams = fc
  .array(
    fc.tuple(
      fc.oneof(fc.nat(3), fc.nat(3), fc.nat(17)),
      fc.oneof({ arbitrary: fc.constant(undefined), weight: 6 }, fc.nat(7)),
      fc.oneof(
        { arbitrary: fc.constant(8), weight: 3 },
        fc.integer({ min: 1, max: 17 }),
        fc.integer({ min: 1, max: 2047 }),
      ),
    ),
    { size: "large", maxLength: 300 },
  )
  .map((pairs) => {
    let size = 0;
    const body = pairs.flatMap(([upper, other, distance]) => {
      const literal = Array.from({ length: upper + 1 }, () => (31 * size++) % 251);
      const [length, offset] = [4 + (other ?? (3 - upper) & 7), Math.min(distance, size)];
      size += length;
      return [upper << 2, ...literal, 1 | ((length - 4) << 2) | ((offset >> 8) << 5), offset & 255];
    });
    return { bytes: Buffer.from([...varint(size), ...body]), size };
  });

const streams = fc.oneof(mixedStreams, numberStreams);

test("every kind of element is read as the format describes it", () => {
  const property = fc.property(streams, ({ bytes, size }) => {
    expect(decompress(bytes, size)?.toString("hex")).toBe(model(bytes, size).toString("hex"));
  });
  fc.assert(property, { seed: 1, numRuns: 800 });
});

test("a changed or cut stream is refused just when it breaks the format", () => {
  const seen = new Set();
  const property = fc.property(streams, fc.nat(), fc.nat(255), fc.nat(9), ({ bytes, size }, at, byte, dice) => {
    const changed = dice === 0 ? bytes.subarray(0, at % bytes.length) : Buffer.from(bytes);
    if (dice > 0) changed[at % Math.min(bytes.length, dice < 5 ? 30 : Infinity)] = byte;
    const expected = model(changed, size);
    seen.add(expected === undefined);
    expect(decompress(changed, size)?.toString("hex")).toBe(expected?.toString("hex"));
  });
  fc.assert(property, { seed: 1, numRuns: 2500 });
  expect(seen.size).toBe(2);
});

test("a stream that holds more than it states is refused, and stays within its block", () => {
  const property = fc.property(streams, fc.nat(), ({ bytes, size }, dice) => {
    fc.pre(size > 0);
    const longer = Buffer.concat([Buffer.from(varint(dice % size)), bytes.subarray(varint(size).length)]);
    expect(decompress(longer, dice % size)).toBeUndefined();
  });
  // The short copy that grows most, 11 bytes from 2, over and over.
  const copies = Array.from({ length: 1000 }, () => [1 | (7 << 2), 16]).flat();
  const bytes = Buffer.from([...varint(11_016), 15 << 2, ...Buffer.alloc(16), ...copies]);
  fc.assert(property, { seed: 1, numRuns: 400, examples: [[{ bytes, size: 11_016 }, 5000]] });
});

test("a number may not take its high bytes from before the start", () => {
  const numbers = (offsets) => offsets.flatMap((offset, i) => [0, i, 1 | (3 << 2), offset]);
  for (const start of [
    [5 << 2, ...noise(6, 1)],
    [7 << 2, ...noise(8, 1), ...numbers([8])],
  ])
    for (let offset = 0; offset < 20; offset++) {
      const size = (start.length === 7 ? 6 : 16) + 8 * 21;
      const bytes = Buffer.from([...varint(size), ...start, ...numbers([offset, ...Array(20).fill(8)])]);
      expect(decompress(bytes, size)).toEqual(model(bytes, size));
    }
});

function noise(length, seed) {
  return Buffer.from(Uint8Array.from({ length }, () => (seed = (Math.imul(seed, 1664525) + 1013904223) | 0) >>> 24));
}

test("hyparquet reads back whatever mix of noise and repeats is compressed", () => {
  const lengths = fc.oneof(fc.nat(12), fc.nat(300), fc.constantFrom(60, 61, 64, 65, 256, 257, 65_535, 65_536));
  const stretch = fc.tuple(lengths, fc.oneof(fc.nat(20), fc.nat(5000)), fc.nat(3));
  const property = fc.property(fc.array(stretch, { maxLength: 8 }), (stretches) => {
    const parts = stretches.map(([length, period, seed]) => Buffer.alloc(length, noise(period || length || 1, seed)));
    const input = Buffer.concat(parts);
    const stored = compress(input);
    const output = Buffer.alloc(input.length);
    snappyUncompress(stored, output);
    expect(output.equals(input)).toBe(true);
    expect(decompress(stored, input.length).equals(input)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("repeats shrink, and noise hardly grows", () => {
  // A copy of 64 bytes takes three.
  expect(compress(Buffer.alloc(200_000, "a phrase, ")).length).toBeLessThan(200_000 / 20);
  expect(compress(noise(200_000, 1)).length).toBeLessThan(200_050);
});
