/**
 * CSV, JSON, Parquet, Arrow, ORC and Excel files as rows to write.
 * @module deltalog/ingest
 */

export { findFiles } from "./sources/find-files.js";
export type { DateOrder, DecimalMark, FileFormat, ReadFilesOptions, ReadProgress } from "./options.js";
export { type FileRows, readFiles } from "./read-files.js";
export type { FileSource } from "./sources/file-source.js";
