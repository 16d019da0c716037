// The codecs that a write can ask for.

export const COMPRESSIONS = ["snappy", "zstd", "gzip", "lz4", "none"] as const;

export type Compression = (typeof COMPRESSIONS)[number];

/** How a file's footer names each. */
export const CODEC_IDS: Readonly<Record<Compression, number>> = { none: 0, snappy: 1, gzip: 2, zstd: 6, lz4: 7 };
