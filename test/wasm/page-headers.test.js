// The kernels' parser of page headers, against the Thrift parser in TypeScript.
import fc from "fast-check";
import { expect, test } from "vitest";
import { joinBytes } from "../../common/bytes.js";
import { Codec, Encoding, PageField, PageKind } from "../../src/parquet/format/constants.js";
import { encodingOf, pageHeader, pagesOf, subheaderOf, valueCount } from "../../src/parquet/format/pages.js";
import { encodeStruct, setField, thriftStruct, Wire } from "../../src/parquet/format/thrift.js";
import { loadPages, NeedsLibraryError } from "../../src/parquet/reading/kernel-pages.js";
import { withHeap } from "../../src/wasm/heap.js";

const CHECKSUM = -123456789;

const aPage = fc.record({
  isV2: fc.boolean(),
  count: fc.nat(100_000),
  encoding: fc.constantFrom(...Object.values(Encoding)),
  body: fc.uint8Array({ maxLength: 200, size: "max" }),
  hasChecksum: fc.boolean(),
  minimum: fc.option(fc.uint8Array({ maxLength: 200, size: "max" })),
});

function bytesOf({ isV2, count, encoding, body, hasChecksum, minimum }) {
  const details = isV2 ? [count, 0, count, encoding, 0, 0] : [count, encoding, Encoding.rle, Encoding.rle];
  const header = pageHeader(isV2 ? PageKind.dataV2 : PageKind.data, body.length, body.length, details);
  if (hasChecksum) setField(header, PageField.checksum, Wire.i32, CHECKSUM);
  if (minimum) {
    const statistics = thriftStruct([3, Wire.i64, 2 ** 40], [6, Wire.binary, minimum], [8, Wire.bool, false]);
    setField(subheaderOf({ header }), isV2 ? 8 : 5, Wire.struct, statistics);
  }
  return joinBytes([encodeStruct(header), body]);
}

function byKernels(bytes, values) {
  return withHeap((heap) => {
    const chunk = { codec: Codec.none, values, skip: 0, pages: [bytes] };
    const { pages } = loadPages(heap, chunk, { definition: 0, repetition: 0 }, { crc32: () => CHECKSUM });
    return pages.map(({ count, encoding, start, end }) => ({ count, encoding, body: heap.take(start, end - start) }));
  });
}

const total = (pages) => pages.reduce((sum, { count }) => sum + count, 0);

test("pages are found, with or without checksums and statistics", () => {
  const property = fc.property(fc.array(aPage), (pages) => {
    const expected = pages.map(({ count, encoding, body }) => ({ count, encoding, body }));
    expect(byKernels(joinBytes(pages.map(bytesOf)), total(pages))).toEqual(expected);
  });
  fc.assert(property, { seed: 1 });
});

test("a changed header is refused, or read as the Thrift parser reads it", () => {
  let accepted = 0;
  const property = fc.property(aPage, fc.nat(30), fc.nat(255), (page, at, byte) => {
    const bytes = bytesOf(page);
    bytes[at % bytes.length] = byte;
    let found;
    try {
      found = byKernels(bytes, page.count);
    } catch (error) {
      if (!(error instanceof NeedsLibraryError)) expect(error.message).toMatch(/checksum/);
      return;
    }
    accepted++;
    const parsed = [...pagesOf(bytes)].map((one) => ({ one, levels: levelBytesOf(one) }));
    expect(found).toEqual(
      parsed.map(({ one, levels }) => ({
        count: valueCount(one),
        encoding: encodingOf(one),
        body: bytes.slice(one.bodyStart + levels, one.end),
      })),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(accepted).toBeGreaterThan(300);
});

function levelBytesOf(page) {
  const { values } = subheaderOf(page);
  return page.kind === PageKind.dataV2 ? values[5] + values[6] : 0;
}
