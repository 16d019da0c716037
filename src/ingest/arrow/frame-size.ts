// Measures what an LZ4 or Zstandard frame holds, for a buffer whose own record of that cannot be trusted.

import { asDataView } from "../../columns/buffers.js";

/** Bits of an LZ4 frame's flags. */
const LZ4_FLAG = { dictionaryId: 0x01, contentSize: 0x08, blockChecksums: 0x10 };
/** In the size of an LZ4 block that is stored as it is. */
const LZ4_UNCOMPRESSED = 2 ** 31;

/** It stops counting once the size is past `limit`. */
export async function zstdFrameSize(frame: Uint8Array, limit: number): Promise<number> {
  const { zstdContent } = await import("../sources/zstd.js");
  let size = 0;
  for await (const piece of zstdContent([frame], "A buffer")) if ((size += piece.length) > limit) break;
  return size;
}

/** It does not check the frame, which is left to the decoder. */
export function lz4FrameSize(frame: Uint8Array): number {
  const view = asDataView(frame);
  const sizeIf = (flag: number, bytes: number): number => (frame[4] & flag ? bytes : 0);
  let at = 7 + sizeIf(LZ4_FLAG.contentSize, 8) + sizeIf(LZ4_FLAG.dictionaryId, 4);
  let size = 0;
  while (at + 4 <= frame.length) {
    const header = view.getUint32(at, true);
    if (header === 0) break;
    const block = frame.subarray(at + 4, at + 4 + (header % LZ4_UNCOMPRESSED));
    size += header >= LZ4_UNCOMPRESSED ? block.length : lz4BlockSize(block);
    at += 4 + block.length + sizeIf(LZ4_FLAG.blockChecksums, 4);
  }
  return size;
}

/** Each token has the lengths of a literal and of the copy after it. The last has only a literal. */
function lz4BlockSize(block: Uint8Array): number {
  let at = 0;
  const lengthFrom = (start: number): number => {
    let length = start;
    for (let more = start === 15; more && at < block.length; more = block[at++] === 255) length += block[at];
    return length;
  };
  let size = 0;
  while (at < block.length) {
    const token = block[at++];
    const literal = lengthFrom(token >> 4);
    // The literal is followed by the two bytes of the copy's offset.
    at += literal + 2;
    size += literal + (at > block.length ? 0 : 4 + lengthFrom(token & 15));
  }
  return size;
}
