// The codecs that a write can ask for.

/** The values of `Compression`. */
export const COMPRESSIONS = ["snappy", "zstd", "gzip", "lz4", "none"] as const;

/**
 * The codec of the Parquet files that an operation writes. One table may hold files of several.
 * @useDeclaredType
 */
export type Compression = (typeof COMPRESSIONS)[number];

/** How a file's footer names each. */
export const CODEC_IDS: Readonly<Record<Compression, number>> = { none: 0, snappy: 1, gzip: 2, zstd: 6, lz4: 7 };
