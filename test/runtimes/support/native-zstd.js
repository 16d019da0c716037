// Prints what the runtime's own Zstandard decoder, as we call it, makes of sound and damaged pages.
import zlib from "node:zlib";
import { Codec } from "../../../dist/src/parquet/format/constants.js";
import { decompressors } from "../../../dist/src/parquet/platform-zlib.js";

const text = Buffer.from(Array.from({ length: 20_000 }, (_, i) => i * i).join());
const compressed = zlib.zstdCompressSync(text, { params: { [zlib.constants.ZSTD_c_checksumFlag]: 1 } });
// Deno adds an empty frame after the first.
const frame = compressed.subarray(0, zlib.zstdDecompressSync(compressed, { info: true }).engine.bytesWritten);

/** The page is the first `length` of the bytes. */
function outcome(bytes, length = bytes.length, content = text) {
  try {
    const output = decompressors[Codec.zstd](
      Buffer.concat([bytes, Buffer.alloc(64)]).subarray(0, length),
      content.length,
    );
    if (output?.length !== content.length) return "left";
    return content.equals(output) ? "read" : "misread";
  } catch {
    return "left";
  }
}

const twice = Buffer.concat([frame, frame]);
console.log(
  JSON.stringify({
    whole: outcome(frame),
    twoFrames: outcome(twice, twice.length, Buffer.concat([text, text])),
    damaged: [
      ...[1, 2, 4, 5, 1000].map((cut) => outcome(frame, frame.length - cut)),
      ...[1, 1000].map((back) => outcome(frame.map((byte, i) => (i === frame.length - back ? ~byte : byte)))),
      outcome(twice),
      outcome(Buffer.concat([frame, text.subarray(0, 8)])),
      outcome(frame, frame.length, text.subarray(0, 10_000)),
    ],
  }),
);
