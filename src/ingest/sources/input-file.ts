// An input file as something that can be read more than once: its format, and its bytes without compression.

import { DataError } from "../../../common/errors.js";
import { unsupportedInput } from "../errors.js";
import type { OpenContext } from "../open-context.js";
import type { FileFormat } from "../options.js";
import { markedEncoding } from "../text/encoding.js";
import { COMPRESSED_ENDING, type FileCompression, compressionOf, decompressed } from "./compression.js";
import { pathOnDisk, type PieceOptions, type Spool, storedBytes, type StoredFile } from "./stored-file.js";
import type { ZipArchive } from "./zip.js";

interface PackedFile extends StoredFile {
  readonly compression?: FileCompression;
}

/** Typed formats are already decompressed, so they can be read by range. An "xlsx" file holds one sheet as CSV. */
export interface InputFile extends PackedFile {
  readonly format: FileFormat;
}

const HEAD_BYTES = 4096;
/** The start of a first member, or the end of an archive that has none. */
const ZIP_MAGIC = /^504b(?:0304|0506)/;

const EXTENSIONS: readonly (readonly [RegExp, FileFormat])[] = [
  [/\.csv$/, "csv"],
  [/\.(?:tsv|tab)$/, "tsv"],
  [/\.(?:json|geojson|jsonl|ndjson)$/, "json"],
  [/\.(?:parquet|parq|pq)$/, "parquet"],
  [/\.(?:arrows?|feather|ipc)$/, "arrow"],
  [/\.orc$/, "orc"],
];

/** Formats that would otherwise be taken for text, by their first bytes in hexadecimal. */
const UNSUPPORTED_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^d0cf11e0/, "an old or encrypted Excel workbook. Save it as .xlsx with no password, or as CSV"],
  [
    /^(?:425a68..314159|fd377a58|04224d18|377abcaf)/,
    "compressed, but not by gzip, zstd or zip. Unpack it, or pipe it in",
  ],
  [/^(?:4f626a01|53514c69746520666f726d6174)/, "an Avro or SQLite file. Export it as Parquet or CSV"],
  [/^(?:89504e47|ffd8ff|255044462d)/, "an image or a PDF, not a table"],
];

/** A zip archive gives the files in it, and a workbook one sheet. */
export async function inputFilesIn(
  stored: StoredFile,
  spool: Spool,
  context: OpenContext,
  isInArchive = false,
): Promise<InputFile[]> {
  const { format: given, signal } = context.options;
  let head = await headOf(stored);
  const file: PackedFile = { ...stored, compression: compressionOf(head) };
  if (file.compression) head = await headOf(file);
  // Archives and typed formats are read from their end.
  const unpacked = async (): Promise<StoredFile> =>
    file.compression ? spool.keep(file.name, streamContent(file), signal) : stored;

  if (ZIP_MAGIC.test(head.toString("hex", 0, 4))) {
    const { ZipArchive } = await import("./zip.js");
    const archive = await ZipArchive.open(file.name, await pathOnDisk(await unpacked(), spool, signal));
    return filesInArchive(archive, spool, context, isInArchive).finally(() => archive.close());
  }
  if (head.toString("latin1", 257, 262) === "ustar" && head.includes(0))
    throw unsupportedInput(`${file.name} is a tar archive. Unpack it first.`);
  const format = given ?? formatOf(file.name, head);
  if (format === "xlsx") {
    throw new DataError("MALFORMED_FILE", `${file.name} is no .xlsx workbook. If it is text, give its --format.`);
  }
  // Hive leaves a file of no bytes for an empty bucket. It is noted as empty text is.
  if (format === "orc" && file.size === 0) return [{ ...file, format: "csv" }];
  return [{ ...(isTyped(format) ? await unpacked() : file), format }];
}

async function filesInArchive(
  archive: ZipArchive,
  spool: Spool,
  context: OpenContext,
  isNested: boolean,
): Promise<InputFile[]> {
  if (archive.workbookPath !== undefined) {
    const { sheetAsCsv } = await import("../xlsx/sheet-file.js");
    return [{ ...(await sheetAsCsv(archive, spool, context)), format: "xlsx" }];
  }
  if (isNested) {
    throw unsupportedInput(`${archive.name} is an archive in an archive. Unpack the outer one.`);
  }
  const files: InputFile[] = [];
  for (const path of archive.dataFiles(context.note)) {
    const member = await spool.keep(`${archive.name}/${path}`, archive.read(path), context.options.signal);
    files.push(...(await inputFilesIn(member, spool, context, true)));
  }
  return files;
}

/** Whether the format states its own types. */
export function isTyped(format: FileFormat): boolean {
  return format === "parquet" || format === "arrow" || format === "orc";
}

async function headOf(file: PackedFile): Promise<Buffer> {
  for await (const piece of streamContent(file, undefined, { pieceBytes: HEAD_BYTES }))
    return piece.subarray(0, HEAD_BYTES);
  return Buffer.alloc(0);
}

function formatOf(name: string, head: Buffer): FileFormat {
  const hex = head.toString("hex", 0, 16);
  // An encrypted file may start with "PARE", and an encrypted page starts with its length.
  if (/^(?:50415231(?:[01]|$)|5041524515|504152(?:31|45).{4}0000)/.test(hex) && !/\.(?:csv|tsv)$/i.test(name))
    return "parquet";
  // A file, Feather version 1, a stream, and a stream from before Arrow 0.15.
  if (/^(?:4152524f57310000|4645413100|ffffffff|.[048c].{4}001[04]000000)/.test(hex)) return "arrow";
  if (hex.startsWith("4f5243") && head.some((byte) => byte < 9)) return "orc";
  const unsupported = UNSUPPORTED_FORMATS.find(([magic]) => magic.test(hex) && head.some((byte) => byte < 9));
  if (unsupported) throw unsupportedInput(`${name} is ${unsupported[1]}.`);

  const start = head.toString("latin1", markedEncoding(head).skip).replaceAll("\0", "");
  if (/^\s*<(?:!doctype|html|\?xml)/i.test(start)) {
    throw unsupportedInput(`${name} is a web page or XML, not CSV, JSON, Parquet or Arrow.`);
  }
  if (/^\s*(?:\[\s*)?\{\s*(?:"(?:[^"\\]|\\.)*"\s*:|\})/.test(start)) return "json";
  const named = EXTENSIONS.find(([ending]) => ending.test(name.toLowerCase().replace(COMPRESSED_ENDING, "")));
  return named?.[1] ?? (/^\s*(?:\{|\[\s*[[\]{])/.test(start) ? "json" : "csv");
}

/** The file's content. `onRead` is told the size of each piece as it is stored. */
export async function* streamContent(
  file: PackedFile,
  onRead?: (bytes: number) => void,
  options: PieceOptions = {},
): AsyncGenerator<Buffer> {
  async function* counted(): AsyncGenerator<Buffer> {
    // A decompressor keeps pieces waiting.
    for await (const piece of storedBytes(file, { ...options, mayReuse: options.mayReuse && !file.compression })) {
      onRead?.(piece.length);
      yield piece;
    }
  }
  yield* file.compression ? decompressed(counted(), file.compression, file.name) : counted();
}
