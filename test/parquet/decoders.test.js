// Our kernels against parquet-wasm, on the same pages.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { chunkMetadata } from "../../src/parquet/format/metadata.js";
import { crc32, decompressors } from "../../src/parquet/platform.js";
import { leavesRead } from "../../src/parquet/reading/decode-job.js";
import { structTypeOf } from "../../src/parquet/reading/delta-schema.js";
import { openFile } from "../../src/parquet/reading/open-file.js";
import { projectFile } from "../../src/parquet/reading/projection.js";
import { JobRunner } from "../../src/parquet/runtime/job-runner.js";
import { loadModule } from "../../src/parquet/runtime/load-module.js";
import { canonical, range } from "../support/rows.js";
import { readRows, rowsOf, sourceOf, writtenByDuckdb } from "./files.js";
import { binary, Converted, handmade, int32, int64, leaf } from "./handmade.js";

const runner = new JobRunner(crc32, decompressors);
for (const name of ["parquet", "zstd"]) runner.modules.set(name, await loadModule(name));

/** Gives a way to decode some rows of the file's first row group, from its own bytes or from changed ones. */
async function decoderOf(original) {
  const file = await openFile(await sourceOf(original));
  const schema = structTypeOf(file.source, file.metadata.root);
  const { shape, build } = projectFile({ file, byFieldId: false, timeZone: "UTC" }, schema);
  return (kind, skip, rows, bytes = original, picked = undefined) => {
    const chunks = leavesRead(shape).map(({ index }) => {
      const { offset, length, codec, values } = chunkMetadata(file.metadata.rowGroups[0].chunks[index]);
      return { codec, values, skip, bytes: 0, pages: [bytes.subarray(offset, offset + length)] };
    });
    const root = runner.run(kind, { shape, chunks, rows, picked });
    return root && rowsOf({ schema, length: root.length, columns: build(root).children }).map(canonical);
  };
}

const orNull = (every, value) => `CASE WHEN hash(i, ${every}) % ${every} > 0 THEN ${value} END`;
const COLUMNS = {
  numbers: ["i", "i::INT % 7", orNull(3, "i * 0.5::DOUBLE"), orNull(50, "(i % 5)::FLOAT"), "NULL::INT"],
  booleans: ["i % 3 = 0", orNull(4, "i % 5 = 0")],
  decimals: [orNull(3, "((i - 300) * 1e20)::DECIMAL(30,2)"), orNull(5, "(i % 4)::DECIMAL(30,2)")],
  "narrow decimals": ["(i - 300)::DECIMAL(9,2)", orNull(3, "((i - 300) * 1e12)::DECIMAL(18,2)"), "(i * 6e6)::UINT32"],
  strings: ["md5(i::TEXT)", orNull(3, "repeat('é', i % 8)"), orNull(2, "repeat('ab', 3 * (i % 9))"), "NULL::TEXT"],
  structs: [orNull(5, `{a: ${orNull(3, "i")}, b: ${orNull(4, `{c: ${orNull(2, "'x' || i % 3")}}`)}}`)],
  lists: [orNull(5, `[${orNull(3, "i")}, i + 1, NULL][1:i % 4]`), "range(i % 40)"],
  "nested lists": [
    orNull(7, `[${orNull(3, `[{s: ${orNull(2, "'s' || i")}, l: range(i % 3)}, NULL][1:i % 3]`)}, []][1:i % 4]`),
  ],
  "version 2 encodings": [
    "(hash(i) >> 1)::BIGINT * (1 - 2 * (i % 2))",
    "(hash(i) >> 5)::BIGINT",
    orNull(9, "((hash(i) % 4294967296)::BIGINT - 2147483648)::INT"),
    orNull(9, "(i * 3)::DECIMAL(12,2)"),
    "sin(i)",
    orNull(9, "sin(i)::FLOAT"),
    orNull(9, "repeat('é', i % 30) || i"),
  ],
  maps: [orNull(5, `map(['a', 'b'][1:i % 3], [${orNull(2, "[i]")}, []][1:i % 3])`)],
};
const fileOf = (name, rows, compression) =>
  writtenByDuckdb(
    `SELECT ${COLUMNS[name].map((column, i) => `${column} AS c${i}`)} FROM range(${rows}) t(i)`,
    `COMPRESSION ${compression}${name.startsWith("version 2") ? ", PARQUET_VERSION V2" : ""}`,
  );

describe.each(Object.keys(COLUMNS))("%s", (name) => {
  test("the kernels give any run of rows as the library does", async () => {
    const decode = await decoderOf(await fileOf(name, 700, "snappy"));
    const all = decode("libraryDecode", 0, 700);
    const property = fc.property(fc.nat(699), fc.nat(), (skip, dice) => {
      const rows = 1 + (dice % (700 - skip));
      expect(decode("kernelDecode", skip, rows)).toEqual(all.slice(skip, skip + rows));
    });
    fc.assert(property, { seed: 1, numRuns: 15, examples: [[0, 699]] });
  });

  test("both give any picked rows as they are among all", async () => {
    const decode = await decoderOf(await fileOf(name, 700, "snappy"));
    const all = decode("libraryDecode", 0, 700);
    const property = fc.property(fc.nat(600), fc.integer({ min: 1, max: 90 }), fc.nat(), (skip, step, dice) => {
      const picked = Uint32Array.from(
        range(700 - skip).filter((row) => (row * row + dice) % (step + 1) < 2 || row === step),
      );
      const expected = Array.from(picked, (row) => all[skip + row]);
      expect(decode("kernelDecode", skip, 700 - skip, undefined, picked)).toEqual(expected);
      // parquet-wasm cannot skip rows in DuckDB's delta encodings.
      const shifted = picked.map((row) => skip + row);
      expect(decode("libraryDecode", 0, 700, undefined, shifted)).toEqual(expected);
    });
    fc.assert(property, { seed: 1, numRuns: 10 });
  });

  test("of changed pages, the kernels never give rows that the library reads otherwise", async () => {
    const original = await fileOf(name, 40, "uncompressed");
    const decode = await decoderOf(original);
    const attempt = (kind, bytes, picked) => {
      try {
        return decode(kind, 0, 40, bytes, picked);
      } catch (error) {
        // A trap would mean that a kernel left its memory.
        if (kind === "kernelDecode" && error instanceof WebAssembly.RuntimeError) throw error;
        return undefined;
      }
    };
    const end = original.length - 8 - original.readUInt32LE(original.length - 8);
    const outcomes = range(150, (i) => {
      const bytes = Buffer.from(original);
      bytes[4 + ((i * 7919) % (end - 4))] ^= 1 << (i % 8);
      const picked = i % 3 === 0 ? Uint32Array.of(1, 2, 17, 39) : undefined;
      const ours = attempt("kernelDecode", bytes, picked);
      const theirs = ours && attempt("libraryDecode", bytes, picked);
      if (theirs) expect(ours).toEqual(theirs);
      return Boolean(theirs);
    });
    expect(new Set(outcomes).size).toBe(2);
  });
});

test.each(["zstd", "gzip", "brotli", "lz4"])(
  "the kernels read %s pages as the library does, or not at all",
  async (codec) => {
    const original = await fileOf("strings", 700, codec);
    const decode = await decoderOf(original);
    expect(decode("kernelDecode", 3, 690)).toEqual(decode("libraryDecode", 3, 690));
    const outcomes = range(40, (i) => {
      const bytes = Buffer.from(original);
      bytes[40 + i * 211] ^= 1 << (i % 8);
      const ours = decode("kernelDecode", 0, 1, bytes);
      if (ours) expect(ours).toEqual(decode("libraryDecode", 0, 1, bytes));
      return ours;
    });
    expect(outcomes).toContain(undefined);
  },
);

test("pages with another codec are left to the library", async () => {
  const bytes = handmade(1, [leaf("required", "int32", "n", { values: [int32(7)] })], { codec: 5 });
  expect((await decoderOf(bytes))("kernelDecode", 0, 1)).toBeUndefined();
});

test("rows are picked across pages, some of which hold none of them", async () => {
  const pageOf = (page, encode) => {
    const rows = range(10, (i) => 10 * page + i);
    const isPresent = (row) => page === 1 || row % 3 > 0;
    return { definition: rows.map((row) => Number(isPresent(row))), values: rows.filter(isPresent).map(encode) };
  };
  const column = (type, encode) =>
    leaf(
      "optional",
      type,
      type,
      range(6, (page) => pageOf(page, encode)),
    );
  const decode = await decoderOf(handmade(60, [column("int32", int32), column("binary", (row) => binary(`${row}`))]));
  const all = decode("libraryDecode", 0, 60);
  const property = fc.property(fc.nat(20), fc.subarray(range(40), { minLength: 1, maxLength: 6 }), (skip, picked) => {
    expect(decode("kernelDecode", skip, 40, undefined, Uint32Array.from(picked))).toEqual(
      picked.map((row) => all[skip + row]),
    );
  });
  fc.assert(property, { seed: 1 });
});

test.each(["binary", "fixed"])(
  "%s values that share prefixes are joined, unless a prefix is too long",
  async (type) => {
    // One block of 128 deltas in four parts. They are all the same, so they take no bits.
    const lengths = (first, delta) => [128, 1, 4, 3, 2 * first, delta < 0 ? -2 * delta - 1 : 2 * delta, 0, 0, 0, 0];
    const read = async (firstPrefix) => {
      const body = Buffer.from([...lengths(firstPrefix, 1), ...lengths(3, -1), ...Buffer.from("abcdef")]);
      const page = { encoding: 7, values: [body, Buffer.alloc(0), Buffer.alloc(0)] };
      const file = handmade(3, [leaf("required", type, "c", page, { width: 3, converted: Converted.utf8 })]);
      return (await decoderOf(file))("kernelDecode", 0, 3);
    };
    expect(await read(0)).toEqual([["abc"], ["ade"], ["adf"]].map(canonical));
    expect(await read(1)).toBeUndefined();
  },
);

/** Expects both decoders to give the same rows, or both to refuse. */
async function expectAgreement(type, values, extras) {
  const decode = await decoderOf(handmade(values.length, [leaf("required", type, "c", { values }, extras)]));
  const outcomeOf = (kind) => {
    try {
      return decode(kind, 0, values.length);
    } catch (error) {
      return error.message;
    }
  };
  expect(outcomeOf("kernelDecode")).toEqual(outcomeOf("libraryDecode"));
}

test("the kernels widen big-endian decimals of any width as the plain conversion does", async () => {
  const byte = fc.oneof(fc.constantFrom(0, 255, 127, 128), fc.nat(255));
  const decimal = { converted: Converted.decimal, precision: 38, scale: 2 };
  const property = fc.asyncProperty(
    fc.array(fc.array(byte, { maxLength: 18, size: "max" }), { minLength: 1, maxLength: 3 }),
    async (values) => {
      await expectAgreement("binary", values.map(binary), decimal);
      const width = Math.max(1, values[0].length);
      const fixed = values.map((bytes) => Buffer.alloc(width, Buffer.from([...bytes, 0])));
      await expectAgreement("fixed", fixed, { ...decimal, width });
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test("the kernels convert INT96 times as the plain conversion does", async () => {
  const nanos = fc.oneof(fc.bigInt(0n, 86_400n * 10n ** 9n), fc.bigInt(-(2n ** 48n), 2n ** 48n));
  const day = fc.oneof(fc.integer({ min: -105_000_000, max: 110_000_000 }), fc.nat(3_000_000));
  const time = fc.tuple(nanos.map(int64), day.map(int32)).map((parts) => Buffer.concat(parts));
  const property = fc.asyncProperty(fc.array(time, { minLength: 1, maxLength: 2 }), (values) =>
    expectAgreement("int96", values),
  );
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test("files that differ only in their schema or their calendar are each read by their own", async () => {
  const schema = { type: "struct", fields: [{ name: "d", type: "date", nullable: true, metadata: {} }] };
  const day = (name, value) =>
    leaf("required", "int32", name, { values: [int32(value)] }, { converted: Converted.date });
  const legacy = { properties: { "org.apache.spark.legacyDateTime": "" } };
  // The day before the Gregorian calendar began is the Julian 4 October, ten days earlier by name.
  const files = [
    [handmade(1, [day("d", -141_428), day("e", 1)]), -141_428],
    [handmade(1, [day("d", -141_428), day("e", 1)], legacy), -141_438],
    [handmade(1, [day("e", 2), day("d", 3)]), 3],
  ];
  const source = await sourceOf(files[0][0]);
  for (const index of [0, 1, 0, 2, 0, 1]) {
    const [bytes, expected] = files[index];
    await source.storage.put(source.path, bytes);
    expect(await readRows({ ...source, size: bytes.length }, schema)).toEqual([[expected]]);
  }
});
