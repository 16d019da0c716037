// Parquet's magic bytes, and the field ids and enum values from parquet.thrift that we use.

export const FileField = {
  version: 1,
  schema: 2,
  rows: 3,
  rowGroups: 4,
  properties: 5,
  createdBy: 6,
  columnOrders: 7,
  encryption: 8,
} as const;
export const ElementField = {
  physical: 1,
  width: 2,
  repetition: 3,
  name: 4,
  children: 5,
  converted: 6,
  scale: 7,
  precision: 8,
  id: 9,
  logical: 10,
} as const;
export const GroupField = { chunks: 1, bytes: 2, rows: 3, offset: 5, storedBytes: 6 } as const;
export const ChunkField = { filePath: 1, offset: 2, metadata: 3 } as const;
export const ColumnField = {
  physical: 1,
  encodings: 2,
  path: 3,
  codec: 4,
  values: 5,
  bytes: 6,
  storedBytes: 7,
  dataOffset: 9,
  dictionaryOffset: 11,
  statistics: 12,
  pageCounts: 13,
  bloomFilterOffset: 14,
  sizes: 16,
} as const;
export const StatisticsField = {
  signedMax: 1,
  signedMin: 2,
  nullCount: 3,
  max: 5,
  min: 6,
  maxIsExact: 7,
  minIsExact: 8,
} as const;
export const PageField = { kind: 1, bytes: 2, storedBytes: 3, checksum: 4, data: 5, dictionary: 7, dataV2: 8 } as const;
/** DataPageHeader. A DictionaryPageHeader has the same first two fields. */
export const DataField = { values: 1, encoding: 2, definitionEncoding: 3, repetitionEncoding: 4 } as const;
export const DataV2Field = { encoding: 4, definitionBytes: 5, repetitionBytes: 6, isCompressed: 7 } as const;

export const Physical = { boolean: 0, int32: 1, int64: 2, int96: 3, float: 4, double: 5, bytes: 6, fixed: 7 } as const;
export const Repetition = { required: 0, optional: 1, repeated: 2 } as const;
export const PageKind = { data: 0, dictionary: 2, dataV2: 3 } as const;
export const Encoding = {
  plain: 0,
  plainDictionary: 2,
  rle: 3,
  deltaIntegers: 5,
  deltaLengths: 6,
  deltaStrings: 7,
  rleDictionary: 8,
  byteStreamSplit: 9,
} as const;
/** `lz4` is Parquet's deprecated LZ4 codec, for which parquet-wasm accepts both Hadoop's framing and LZ4 frames. */
export const Codec = { none: 0, snappy: 1, gzip: 2, lzo: 3, brotli: 4, lz4: 5, zstd: 6, lz4Raw: 7 } as const;

/** "PAR1", which starts and ends a file. */
export const MAGIC = Uint8Array.of(0x50, 0x41, 0x52, 0x31);
/** The footer's length, then the magic. */
export const TRAILER_BYTES = 8;
