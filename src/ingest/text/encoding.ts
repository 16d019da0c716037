// Turns a file's bytes into valid UTF-8, whatever it was saved as. Nothing is ever replaced by a question mark.

import { isAscii, isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { DataError, UsageError } from "../../../common/errors.js";

/** Thrown once the text before the fault has been given out, so that the reader can tell the line. */
export class UndecodableText extends DataError {
  constructor(message: string) {
    super("INVALID_ENCODING", message);
  }
}

const BYTE_ORDER_MARKS = [
  ["efbbbf", "utf-8"],
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;

const ADVICE = "Give the file's --encoding, such as windows-1252, windows-1250, windows-1251, shift_jis or gbk.";

/**
 * Signs that text decoded as Windows-1252 is really in another code page: unassigned bytes, runs of accents, symbols
 * inside words, and the letters that stand where Turkish and Central European ones would.
 */
const NOT_WESTERN =
  /[\ufffdðýþÐÝÞƒˆ˜‡¤¦¨¬¯¸]|[^\0-\x7f\xa0]{4}|[À-ÿ]{3}|[øØ][À-ÿ]|[ÂÃ][^\0-\x7fÀ-ÿ]|â€|\p{L}[£¥¹¼½¾¿¡±¶§‰†‹›‚]\p{L}|[£¥¹¼¾]\p{L}{2}|\p{L}³\p{L}/u;

/** The encoding that the first bytes declare or give away, and the length of the byte-order mark. */
export function markedEncoding(head: Buffer): { encoding: string | undefined; skip: number } {
  const hex = head.toString("hex", 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => hex.startsWith(mark));
  if (marked) return { encoding: marked[1], skip: marked[0].length / 2 };
  if (/^(?:(?!00)..00){2}$/.test(hex)) return { encoding: "utf-16le", skip: 0 };
  return { encoding: /^(?:00(?!00)..){2}$/.test(hex) ? "utf-16be" : undefined, skip: 0 };
}

/** The first piece must hold the file's first four bytes, and none is kept. `onGuess` is told if the text is taken for Windows-1252. */
export async function* toUtf8(
  pieces: AsyncIterable<Buffer>,
  given: string | undefined,
  onGuess: () => void,
): AsyncGenerator<Buffer> {
  let decode: Decode | undefined;
  for await (let piece of pieces) {
    if (decode === undefined) {
      const { encoding = given, skip } = markedEncoding(piece);
      decode = await decoderFor(encoding, onGuess);
      piece = piece.subarray(skip);
    }
    yield* decode(piece);
  }
  if (decode) yield* decode(undefined);
}

/** A small file's whole text. */
export async function readText(path: string): Promise<string> {
  return (await buffer(toUtf8(createReadStream(path), undefined, () => undefined))).toString();
}

/** Takes each piece in turn, then undefined at the end. */
type Decode = (piece: Buffer | undefined) => AsyncIterable<Buffer> | Iterable<Buffer>;

async function decoderFor(encoding: string | undefined, onGuess: () => void): Promise<Decode> {
  if (encoding === undefined) return utf8Decoder(onGuess);
  if (/^utf-?8(?:-sig)?$/i.test(encoding)) return utf8Decoder(undefined);
  const { default: iconv } = await import("iconv-lite");
  const problem = `this is not ${encoding} text. ${ADVICE}`;
  if (!iconv.encodingExists(encoding)) {
    throw new UsageError("INVALID_OPTION", `"${String(encoding)}" is not a known encoding. ${ADVICE}`);
  }
  const decoder = iconv.getDecoder(encoding);
  // Only a Unicode encoding can hold the replacement character itself.
  const fault = /^(?:utf|ucs)/i.test(encoding) ? /\p{Surrogate}/u : /\ufffd/;
  const unit = /^(?:utf-?16|ucs-?2)/i.test(encoding) ? 2 : /^(?:utf-?32|ucs-?4)/i.test(encoding) ? 4 : 1;
  let size = 0;
  return function* (piece) {
    size += piece?.length ?? 0;
    yield* upToFault((piece ? decoder.write(piece) : decoder.end()) ?? "", fault, problem);
    if (!piece && size % unit !== 0) throw new UndecodableText("the file ends in the middle of a character.");
  };
}

/** Without `onGuess` the text must be UTF-8. With it, the first piece that is not ASCII decides. */
function utf8Decoder(onGuess: (() => void) | undefined): Decode {
  let found: "utf-8" | "windows-1252" | undefined = onGuess ? undefined : "utf-8";
  let carried: Buffer = Buffer.alloc(0);
  return async function* (piece) {
    let bytes = carried.length === 0 && piece ? piece : Buffer.concat(piece ? [carried, piece] : [carried]);
    // The end of a piece may cut a character, so bytes that may belong to the last one wait for the next piece.
    let end = bytes.length;
    while (piece && end > 0 && end > bytes.length - 4 && bytes[end - 1] >= 0x80) if (bytes[--end] >= 0xc0) break;
    [bytes, carried] = [bytes.subarray(0, end), Buffer.from(bytes.subarray(end))];

    if (found === undefined && !isAscii(bytes)) {
      found = isUtf8(bytes) ? "utf-8" : "windows-1252";
      if (found === "windows-1252" && /[^\0-\x7f\ufffd]/.test(bytes.toString()) && !isMostlyInvalid(bytes))
        found = "utf-8";
    }
    if (found === "windows-1252") {
      const { default: iconv } = await import("iconv-lite");
      yield* upToFault(
        iconv.decode(bytes, found),
        NOT_WESTERN,
        `this is not UTF-8, nor plainly Windows-1252. ${ADVICE}`,
      );
      onGuess?.();
    } else if (isUtf8(bytes)) {
      yield bytes;
    } else {
      const again = Buffer.from(bytes.toString());
      const fault = bytes.findIndex((byte, i) => byte !== again[i]);
      yield bytes.subarray(0, Math.max(fault, 0));
      throw new UndecodableText(
        `this is not UTF-8. Mend the line if the rest of the file is UTF-8. Otherwise: ${ADVICE}`,
      );
    }
  };
}

/** Text in a code page forms a UTF-8 character now and then by chance, but seldom. */
function isMostlyInvalid(bytes: Buffer): boolean {
  const other = bytes.toString().replace(/[\0-\x7f]+/g, "");
  return other.replaceAll("\ufffd", "").length * 100 < other.length;
}

function* upToFault(text: string, fault: RegExp, problem: string): Generator<Buffer> {
  const at = text.search(fault);
  yield Buffer.from(at < 0 ? text : text.slice(0, at));
  if (at >= 0) throw new UndecodableText(problem);
}
