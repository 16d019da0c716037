// Parses a file's footer: its schema, row groups and column chunks.

import { compareBytes } from "../../../log/values/compare.js";
import { ChunkField, ColumnField, FileField, GroupField } from "./constants.js";
import { parseSchemaTree, type SchemaNode, type SchemaTree } from "./schema.js";
import {
  countAt,
  numberAt,
  setField,
  structAt,
  structsAt,
  textAt,
  textsAt,
  ThriftReader,
  type ThriftStruct,
  Wire,
} from "./thrift.js";

export interface RowGroup {
  readonly rows: number;
  /** The position of its first row in the file. */
  readonly firstRow: number;
  /** The column chunks, one for each leaf column. `chunkMetadata` parses them. */
  readonly chunks: readonly ThriftStruct[];
}

export interface FileMetadata {
  readonly root: SchemaNode;
  readonly rows: number;
  readonly rowGroups: readonly RowGroup[];
  readonly properties: ReadonlyMap<string, string>;
  readonly createdBy: string;
  /** For each leaf column, whether its min and max use the sort order of its type (TypeDefinedOrder). */
  readonly typeOrdered: readonly boolean[];
  readonly encrypted: boolean;
}

export interface ChunkMetadata {
  readonly offset: number;
  readonly length: number;
  readonly codec: number;
  /** The number of values, nulls included. */
  readonly values: number;
  /** The size of the pages once they are decompressed. */
  readonly bytes: number;
  /** The size of the strings once they are decoded, where the writer gave it. */
  readonly stringBytes: number | undefined;
}

const EARLY_PARQUET_MR = /^parquet-mr(?:$| version 1\.(?:[01]\.|2\.[0-8]\b))/;
const MAX_DICTIONARY_HEADER_BYTES = 100;

/** The last schema parsed. A table's files mostly have the same one, and then share its tree and cached lookups. */
let last: { readonly bytes: Uint8Array; readonly tree: SchemaTree } | undefined;

/** Skips parsing the schema if the footer starts with the same bytes as the last. All known writers put it first. */
function parseFooter(footer: Uint8Array): { file: ThriftStruct; tree: SchemaTree } {
  if (last && compareBytes(last.bytes, footer.subarray(0, last.bytes.length)) === 0) {
    return { file: new ThriftReader(footer, last.bytes.length).struct(0, FileField.schema), tree: last.tree };
  }
  const reader = new ThriftReader(footer);
  const head = reader.struct(0, 0, FileField.schema);
  const tree = parseSchemaTree(structsAt(head, FileField.schema));
  if (head.wires.length > FileField.schema + 1) return { file: new ThriftReader(footer).struct(), tree };
  last = { bytes: new Uint8Array(footer.subarray(0, reader.position)), tree };
  return { file: reader.struct(0, FileField.schema), tree };
}

export function parseMetadata(footer: Uint8Array): FileMetadata {
  const { file, tree } = parseFooter(footer);
  const { root, leafCount } = tree;
  let rows = 0;
  const rowGroups = structsAt(file, FileField.rowGroups).map((group) => {
    const chunks = structsAt(group, GroupField.chunks);
    if (chunks.length !== leafCount) throw new Error("a row group does not match the schema");
    const firstRow = rows;
    rows += countAt(group, GroupField.rows);
    return { rows: rows - firstRow, firstRow, chunks };
  });
  if (rowGroups.length > 0) checkNames(root, rowGroups[0].chunks);
  // Early versions of parquet-rs left the total at zero.
  const total = countAt(file, FileField.rows);
  if (total !== rows && total !== 0) throw new Error(`it claims ${total} rows, but its row groups hold ${rows}`);
  const properties = structsAt(file, FileField.properties);
  return {
    root,
    rows,
    rowGroups,
    properties: new Map(properties.map((entry) => [textAt(entry, 1) ?? "", textAt(entry, 2) ?? ""])),
    createdBy: textAt(file, FileField.createdBy) ?? "",
    typeOrdered: structsAt(file, FileField.columnOrders).map((order) => structAt(order, 1) !== undefined),
    encrypted: structAt(file, FileField.encryption) !== undefined,
  };
}

/** Checks the schema's names against each chunk's path. A damaged name would read as a missing column: all nulls. */
function checkNames(node: SchemaNode, chunks: readonly ThriftStruct[]): void {
  for (const child of node.children) checkNames(child, chunks);
  if (!node.leaf) return;
  const path = textsAt(structAt(chunks[node.leaf.index], ChunkField.metadata), ColumnField.path).join(".");
  if (path !== "" && path !== node.path) throw new Error(`its schema calls the column ${path} ${node.path}`);
}

/**
 * parquet-mr before 1.2.9 left the header of a dictionary page out of its chunk's size. It wrote nothing between
 * chunks, so each ends where the next begins, and the last at the footer.
 */
export function fixOldChunkSizes({ createdBy, rowGroups }: FileMetadata, footerOffset: number): void {
  if (!EARLY_PARQUET_MR.test(createdBy)) return;
  const chunks = rowGroups.flatMap((group) => group.chunks);
  chunks.forEach((chunk, i) => {
    const { offset, length } = chunkMetadata(chunk);
    const room = (i + 1 < chunks.length ? chunkMetadata(chunks[i + 1]).offset : footerOffset) - offset;
    const column = structAt(chunk, ChunkField.metadata);
    if (column && room > length && room - length <= MAX_DICTIONARY_HEADER_BYTES) {
      setField(column, ColumnField.storedBytes, Wire.i64, room);
    }
  });
}

/** Whether any row group has a Bloom filter for the leaf at this position. */
export function hasBloomFilter({ rowGroups }: FileMetadata, leaf: number): boolean {
  return rowGroups.some(
    ({ chunks }) => numberAt(structAt(chunks[leaf], ChunkField.metadata), ColumnField.bloomFilterOffset) !== undefined,
  );
}

export function chunkMetadata(chunk: ThriftStruct): ChunkMetadata {
  if (textAt(chunk, ChunkField.filePath)) throw new Error("its columns are stored in another file");
  const column = structAt(chunk, ChunkField.metadata);
  const data = countAt(column, ColumnField.dataOffset);
  // Writers put zero in either offset to mean that there is no such page.
  const dictionary = numberAt(column, ColumnField.dictionaryOffset) ?? 0;
  return {
    offset: dictionary > 0 && (dictionary < data || data === 0) ? dictionary : data,
    length: countAt(column, ColumnField.storedBytes),
    codec: countAt(column, ColumnField.codec),
    values: countAt(column, ColumnField.values),
    bytes: countAt(column, ColumnField.bytes),
    stringBytes: numberAt(structAt(column, ColumnField.sizes), 1),
  };
}
