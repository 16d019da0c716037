// Rewrites a page of the delta or byte-stream-split encodings as a plain one, which the rest of the decoder reads.

import type { Heap } from "../../wasm/heap.js";
import { Encoding, Physical } from "../format/constants.js";
import type { LeafType } from "../format/schema.js";
import { ensure, type ValuePage } from "./kernel-pages.js";

/** A page of any other encoding is returned as it is. */
export function asPlainPage(heap: Heap, page: ValuePage, leaf: LeafType): ValuePage {
  const start = toPlain(heap, page, leaf);
  return start === undefined ? page : { encoding: Encoding.plain, start, end: heap.top, count: page.count };
}

/** Returns the address of the plain values, which are the heap's last block. */
function toPlain(heap: Heap, page: ValuePage, { physical, width }: LeafType): number | undefined {
  const { encoding, start, end, count } = page;
  switch (encoding) {
    case Encoding.deltaIntegers: {
      ensure(physical === Physical.int32 || physical === Physical.int64);
      const to = heap.reserve(count * width);
      ensure(heap.kernels.unpackDeltas(start, end, count, width, to) !== 0);
      return to;
    }
    case Encoding.byteStreamSplit: {
      const isSplittable = physical !== Physical.boolean && physical !== Physical.int96 && physical !== Physical.bytes;
      ensure(isSplittable && end - start === count * width);
      const to = heap.reserve(count * width);
      heap.kernels.joinStreams(start, count, width, to);
      return to;
    }
    case Encoding.deltaLengths:
    case Encoding.deltaStrings:
      ensure(
        physical === Physical.bytes || (physical === Physical.fixed && encoding === Encoding.deltaStrings && width > 0),
      );
      return joinStrings(heap, page, physical === Physical.fixed ? width : 0);
    default:
      return undefined;
  }
}

/** Both encodings have the lengths of the stored bytes, then those bytes. One first has the lengths of shared prefixes. */
function joinStrings(heap: Heap, { encoding, start, end, count }: ValuePage, width: number): number {
  const { kernels } = heap;
  const [prefixes, suffixes] = [heap.zeros(4 * count), heap.reserve(4 * count)];
  const lengths = encoding === Encoding.deltaStrings ? kernels.unpackDeltas(start, end, count, 4, prefixes) : start;
  ensure(lengths !== 0);
  const text = kernels.unpackDeltas(lengths, end, count, 4, suffixes);
  ensure(text !== 0);
  const stored = kernels.sumOfWords(suffixes, count);
  ensure(stored <= end - text);
  const to = heap.reserve(kernels.sumOfWords(prefixes, count) + stored + (width === 0 ? 4 * count : 0));
  ensure(kernels.joinSuffixes(prefixes, suffixes, count, text, width, to));
  return to;
}
