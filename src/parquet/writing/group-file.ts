// Puts the pages of column chunks together as a file of one row group, and gives each page a checksum.

import { ColumnField, FileField, GroupField, MAGIC, PageField, PageKind } from "../format/constants.js";
import { columnChunk, encodeFooter } from "../format/footer.js";
import type { Crc32 } from "../format/pages.js";
import {
  countAt,
  encodeStruct,
  setField,
  structList,
  thriftStruct,
  type ThriftStruct,
  Wire,
} from "../format/thrift.js";

/** A whole Parquet file, in two parts. */
export interface GroupFile {
  /** The magic and the pages. */
  readonly pages: Uint8Array;
  readonly footer: Uint8Array;
}

const MIN_BUFFER_BYTES = 64 << 10;
const MAX_KEPT_BYTES = 16 << 20;
/** The last builder's buffer. The next takes it over, so that each allocates only its result. */
let spare: Uint8Array | undefined;

/** No page index is written. */
export class GroupFileBuilder {
  private buffer = spare ?? new Uint8Array(MIN_BUFFER_BYTES);
  private length = 0;
  private readonly chunks: ThriftStruct[] = [];
  /** The size of the finished chunks before compression. */
  private bytes = 0;
  private chunk = { offset: MAGIC.length, dataOffset: MAGIC.length, bytes: 0 };

  constructor(private readonly crc32: Crc32) {
    spare = undefined;
    this.append(MAGIC);
  }

  addPage(header: ThriftStruct, body: Uint8Array): void {
    setField(header, PageField.checksum, Wire.i32, this.crc32(body) | 0);
    const head = encodeStruct(header);
    this.append(head);
    this.append(body);
    this.chunk.bytes += head.length + countAt(header, PageField.bytes);
    if (countAt(header, PageField.kind) === PageKind.dictionary) this.chunk.dataOffset = this.length;
  }

  /** Makes a chunk of the pages since the last one. `metadata` is its ColumnMetaData, which gets sizes and offsets. */
  endChunk(metadata: ThriftStruct): void {
    const { offset, dataOffset, bytes } = this.chunk;
    setField(metadata, ColumnField.bytes, Wire.i64, bytes);
    setField(metadata, ColumnField.storedBytes, Wire.i64, this.length - offset);
    setField(metadata, ColumnField.dataOffset, Wire.i64, dataOffset);
    setField(metadata, ColumnField.dictionaryOffset, Wire.i64, dataOffset > offset ? offset : undefined);
    this.chunks.push(columnChunk(metadata));
    this.bytes += bytes;
    this.chunk = { offset: this.length, dataOffset: this.length, bytes: 0 };
  }

  /** `metadata` is that of an empty file with the chunks' schema. Without chunks, the file has no row group. */
  finish(metadata: ThriftStruct, rows: number): GroupFile {
    const group = thriftStruct(
      [GroupField.chunks, Wire.list, structList(this.chunks)],
      [GroupField.bytes, Wire.i64, this.bytes],
      [GroupField.rows, Wire.i64, rows],
      [GroupField.offset, Wire.i64, MAGIC.length],
      [GroupField.storedBytes, Wire.i64, this.length - MAGIC.length],
    );
    setField(metadata, FileField.rows, Wire.i64, rows);
    setField(metadata, FileField.rowGroups, Wire.list, structList(this.chunks.length > 0 ? [group] : []));
    if (this.buffer.length <= MAX_KEPT_BYTES) spare = this.buffer;
    return { pages: new Uint8Array(this.buffer.subarray(0, this.length)), footer: encodeFooter(metadata) };
  }

  private append(bytes: Uint8Array): void {
    const length = this.length + bytes.length;
    if (length > this.buffer.length) {
      const larger = new Uint8Array(Math.max(length, 2 * this.buffer.length));
      larger.set(this.buffer.subarray(0, this.length));
      this.buffer = larger;
    }
    this.buffer.set(bytes, this.length);
    this.length = length;
  }
}
