// The arrays in the body of an Arrow message, in the layouts that `types.ts` gives their types.
//
// apache-arrow's own reader is not used: it takes big-endian numbers as they are, needs aligned buffers, lacks list
// views and run-end encoding, and has one set of codecs for the whole program.

import { CompressionType } from "apache-arrow/fb/compression-type";
import { DataError } from "../../../common/errors.js";
import { viewAs, widthOf } from "../../columns/arrow/import-fixed.js";
import { type ArrowData, type ArrowType, INTERVAL_UNIT, TYPE } from "../../columns/arrow/shape.js";
import { asBytes, checkOffset, countNulls, int64At, packBits, unpackBits, asDataView } from "../../columns/buffers.js";
import { Codec } from "../../parquet/format/constants.js";
import { decompress } from "../../parquet/reading/decompress.js";
import { INTERVAL_PARTS } from "../typed/logical-types.js";
import { lz4FrameSize, zstdFrameSize } from "./frame-size.js";
import type { BatchMessage } from "./messages.js";
import { type IpcType, itemReader, required } from "./schema.js";

export type Dictionaries = Map<bigint | undefined, NonNullable<ArrowData["dictionary"]>>;

type Node = Pick<ArrowData, "offset" | "length" | "nullCount" | "nullBitmap" | "children">;

/** In place of a buffer's decompressed size, where compressing it would not have paid. */
const NOT_COMPRESSED = -1;
/** The decoder holds several copies of a buffer in its 4 GiB. */
const MAX_DECOMPRESSED_BYTES = 1e9;
const WIDE_OFFSETS: readonly number[] = [TYPE.LargeUtf8, TYPE.LargeBinary, TYPE.LargeList, TYPE.LargeListView];

/** One array for each of the types. */
export async function loadArrays(
  message: BatchMessage,
  types: readonly IpcType[],
  context: { readonly dictionaries: Dictionaries; readonly isBigEndian: boolean },
): Promise<ArrowData[]> {
  const body = new Body(message, await buffersOf(message), context.dictionaries, context.isBigEndian);
  const arrays = types.map((type) => body.array(type));
  if (arrays.some(({ length }) => length !== Number(message.header.length()))) {
    throw new Error("a column does not hold as many rows as its batch.");
  }
  return arrays;
}

async function buffersOf(message: BatchMessage): Promise<Uint8Array[]> {
  const { header } = message;
  const buffers: Uint8Array[] = [];
  for (const buffer of itemReader(header)(header.buffersLength(), (i) => header.buffers(i))) {
    const length = Number(buffer.length());
    checkOffset(length);
    buffers.push(length === 0 ? new Uint8Array(0) : await message.read(Number(buffer.offset()), length));
  }
  const compression = header.compression();
  if (!compression) return buffers;

  const pieces = buffers.map((buffer) => ({
    stored: buffer.subarray(8),
    bytes: buffer.length === 0 ? 0 : Number(asDataView(buffer).getBigInt64(0, true)),
  }));
  const codec = compression.codec() === CompressionType.ZSTD ? Codec.zstd : Codec.lz4;
  // apache-arrow for JavaScript writes a buffer's compressed size where its decompressed size belongs.
  for (const piece of pieces.filter(({ stored, bytes }) => bytes > 0 && bytes === stored.length)) {
    const { stored } = piece;
    piece.bytes = codec === Codec.lz4 ? lz4FrameSize(stored) : await zstdFrameSize(stored, MAX_DECOMPRESSED_BYTES);
    if (piece.bytes === 0) throw new Error("a compressed buffer holds nothing.");
  }
  if (pieces.some(({ bytes }) => bytes < NOT_COMPRESSED)) throw new Error("a buffer claims a negative size.");
  if (pieces.some(({ bytes }) => bytes > MAX_DECOMPRESSED_BYTES)) {
    throw new DataError("BATCH_TOO_LARGE", "A compressed column of a batch holds more than 1 GB. Use smaller batches.");
  }
  const compressed = pieces.filter(({ bytes }) => bytes > 0);
  const unpacked = await decompress(codec, compressed);
  let next = 0;
  return pieces.map(({ stored, bytes }) => (bytes > 0 ? unpacked[next++] : bytes === 0 ? new Uint8Array(0) : stored));
}

/** Hands out a batch's nodes and buffers, which come in the order of a walk through its types. */
class Body {
  private readonly taken = { nodes: 0, buffers: 0, views: 0 };

  constructor(
    private readonly message: BatchMessage,
    private readonly buffers: readonly Uint8Array[],
    private readonly dictionaries: Dictionaries,
    private readonly isBigEndian: boolean,
  ) {}

  array(type: IpcType): ArrowData {
    const bare = this.node();
    if (type.typeId === TYPE.Null) return { ...bare, nullCount: bare.length };
    if (type.typeId === TYPE.RunEndEncoded) return expandRuns(bare, type, this.children(type));
    if (type.typeId === TYPE.Union) return this.union(bare, type);
    const node = { ...bare, nullBitmap: this.buffer() };
    if (node.nullCount > 0 && node.nullBitmap.length * 8 < node.length) throw new Error("a null bitmap is too short.");
    const offsetWidth = WIDE_OFFSETS.includes(type.typeId) ? 8 : 4;
    switch (type.typeId) {
      case TYPE.Utf8:
      case TYPE.Binary:
      case TYPE.LargeUtf8:
      case TYPE.LargeBinary:
        return { ...node, valueOffsets: this.buffer([offsetWidth]), values: this.buffer() };
      case TYPE.Utf8View:
      case TYPE.BinaryView: {
        const values = this.buffer();
        const count = Number(this.message.header.variadicBufferCounts(this.taken.views++));
        return { ...node, values, variadicBuffers: itemReader(this.message.header)(count, () => this.buffer()) };
      }
      case TYPE.List:
      case TYPE.LargeList:
      case TYPE.Map:
        return { ...node, valueOffsets: this.buffer([offsetWidth]), children: this.children(type) };
      case TYPE.ListView:
      case TYPE.LargeListView: {
        const starts = integersOf(this.buffer([offsetWidth]), offsetWidth, node.length);
        const sizes = integersOf(this.buffer([offsetWidth]), offsetWidth, node.length);
        return gatherLists(node, starts, sizes, this.children(type)[0]);
      }
      case TYPE.Struct:
      case TYPE.FixedSizeList:
        return { ...node, children: this.children(type) };
      default:
        return {
          ...node,
          values: this.buffer(numberWidths(type)),
          dictionary: this.dictionaries.get(type.dictionaryId),
        };
    }
  }

  /** A union as a struct with a field for each member. Each row fills one field, and is null if that field is. */
  private union(node: Node, type: IpcType): ArrowData {
    const { length } = node;
    const { tags = [], isDense } = type;
    if (this.message.hasUnionBitmaps) this.buffer();
    const rowTags = this.buffer().subarray(0, length);
    if (rowTags.length < length || !rowTags.every((tag) => tags.includes(tag))) {
      throw new Error("a value of a union belongs to none of its members.");
    }
    const rows = isDense ? integersOf(this.buffer([4]), 4, length) : Float64Array.from(rowTags, (_, row) => row);
    const members = this.children(type);
    const present = members.map(validityOf);
    const filled = rowTags.map((tag, row) => present[tags.indexOf(tag)]?.[rows[row]] ?? 1);
    const isMember = (i: number): Uint8Array => rowTags.map((tag) => Number(tag === tags[i]));
    const indices = Int32Array.from(rows);
    const children = members.map((member, i) => withValidity(asDictionaryArray(member, indices), isMember(i)));
    return withValidity({ ...node, children }, filled);
  }

  private children(type: IpcType): ArrowData[] {
    return type.children.map((child) => this.array(child.type));
  }

  private node(): Node {
    const { header } = this.message;
    const node = required(this.taken.nodes < header.nodesLength() ? header.nodes(this.taken.nodes++) : null);
    const [length, nullCount] = [Number(node.length()), Number(node.nullCount())];
    if (nullCount < 0 || nullCount > length) throw new Error(`a column claims ${nullCount} nulls in ${length} rows.`);
    return { offset: 0, length, nullCount, children: [] };
  }

  /** `widths` are those of the numbers that make up one value. */
  private buffer(widths: readonly number[] = []): Uint8Array {
    const bytes = required(this.buffers.at(this.taken.buffers++));
    if (!this.isBigEndian || widths.length === 0) return bytes;
    const swapped = new Uint8Array(bytes);
    for (let at = 0, i = 0; at < swapped.length; i = (i + 1) % widths.length) {
      swapped.subarray(at, (at += Math.max(1, widths[i]))).reverse();
    }
    return swapped;
  }
}

function numberWidths(type: ArrowType): readonly number[] {
  if (type.typeId === TYPE.Interval) return INTERVAL_PARTS[type.unit ?? INTERVAL_UNIT.yearMonth];
  if (type.typeId === TYPE.Bool || type.typeId === TYPE.FixedSizeBinary) return [];
  return [widthOf(type) ?? (type.bitWidth ?? 64) / 8];
}

function integersOf(bytes: Uint8Array, width: number, count: number): Float64Array {
  if (bytes.length < count * width) throw new Error("a buffer is shorter than its rows.");
  if (width === 2) return Float64Array.from(viewAs(Int16Array, bytes).subarray(0, count));
  const words = viewAs(Int32Array, bytes);
  return new Float64Array(count).map((_, i) => (width === 8 ? int64At(words, i) : words[i]));
}

/** An array of the null type has no bitmap, and an empty one reads as all nulls. */
function validityOf({ length, nullCount, nullBitmap = new Uint8Array(0) }: Node): Uint8Array | null {
  return nullCount === 0 ? null : unpackBits(nullBitmap, 0, length);
}

function withValidity(data: ArrowData, validity: Uint8Array): ArrowData {
  return { ...data, nullCount: countNulls(validity, data.length), nullBitmap: packBits(validity, data.length) };
}

/** Some rows of an array, as a dictionary array. The rows are checked when it is read. */
function asDictionaryArray(values: ArrowData, rows: Int32Array): ArrowData {
  return { offset: 0, length: rows.length, nullCount: 0, children: [], values: rows, dictionary: { data: [values] } };
}

function expandRuns({ length }: Node, type: IpcType, [ends, values]: readonly ArrowData[]): ArrowData {
  const runEnds = integersOf(asBytes(required(ends.values)), required(widthOf(type.children[0].type)), ends.length);
  const runs = new Int32Array(length);
  let start = 0;
  for (const [run, end] of runEnds.entries()) {
    if (end <= start) throw new Error("the ends of its runs do not ascend.");
    runs.fill(run, start, end);
    start = end;
  }
  if (start < length) throw new Error("the runs of a column end before its rows do.");
  return asDictionaryArray(values, runs);
}

/** List views, which may overlap and come in any order, as plain lists. */
function gatherLists(node: Node, starts: Float64Array, sizes: Float64Array, elements: ArrowData): ArrowData {
  const { length } = node;
  const validity = validityOf(node);
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) {
    const size = validity?.[row] === 0 ? 0 : sizes[row];
    if (size < 0 || (size > 0 && (starts[row] < 0 || starts[row] + size > elements.length))) {
      throw new Error("a list view points outside its values.");
    }
    checkOffset(offsets[row] + size);
    offsets[row + 1] = offsets[row] + size;
  }
  const rows = new Int32Array(offsets[length]);
  for (let row = 0; row < length; row++) {
    for (let at = offsets[row]; at < offsets[row + 1]; at++) rows[at] = starts[row] + at - offsets[row];
  }
  return { ...node, valueOffsets: offsets, children: [asDictionaryArray(elements, rows)] };
}
