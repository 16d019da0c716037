// Wraps pages in a small Parquet file, since parquet-wasm reads only whole files. It has one row group, only the wanted
// leaves, and no logical types, so that each leaf comes back in its physical type.

import { joinBytes } from "../../../common/bytes.js";
import { utf8 } from "../../../log/values/text.js";
import { ColumnField, ElementField, FileField, GroupField, MAGIC, PageKind, Physical } from "../format/constants.js";
import { columnChunk, encodeFooter } from "../format/footer.js";
import { placeholderPage, tryPageAt } from "../format/pages.js";
import type { LeafType } from "../format/schema.js";
import { setField, structList, thriftStruct, type ThriftStruct, Wire } from "../format/thrift.js";
import { type DecodeJob, type LeafPages, leavesRead, type ReadShape } from "./decode-job.js";

/** The file's bytes, and how many rows to skip at the start of every column. */
export function makeLibraryInput({ shape, chunks: original, rows }: DecodeJob): { bytes: Uint8Array; skip: number } {
  const skip = original.reduce((most, chunk) => Math.max(most, chunk.skip), 0);
  const chunks = original.map((chunk) => withPlaceholderRows(chunk, skip - chunk.skip));
  const leaves = leavesRead(shape);
  const chunkLengths = chunks.map(({ pages }) => pages.reduce((sum, page) => sum + page.length, 0));
  let offset = MAGIC.length;
  const columns = chunks.map(({ codec, values }, i) => {
    const column = thriftStruct(
      [ColumnField.physical, Wire.i32, physicalOf(leaves[i])],
      [ColumnField.encodings, Wire.list, { wire: Wire.i32, items: [] }],
      [ColumnField.path, Wire.list, { wire: Wire.binary, items: [] }],
      [ColumnField.codec, Wire.i32, codec],
      [ColumnField.values, Wire.i64, values],
      [ColumnField.bytes, Wire.i64, chunkLengths[i]],
      [ColumnField.storedBytes, Wire.i64, chunkLengths[i]],
      [ColumnField.dataOffset, Wire.i64, offset],
    );
    offset += chunkLengths[i];
    return columnChunk(column);
  });
  const group = thriftStruct(
    [GroupField.chunks, Wire.list, structList(columns)],
    [GroupField.bytes, Wire.i64, offset],
    [GroupField.rows, Wire.i64, skip + rows],
  );
  const footer = encodeFooter(
    thriftStruct(
      [FileField.version, Wire.i32, 1],
      [FileField.schema, Wire.list, structList(addElements([], shape))],
      [FileField.rows, Wire.i64, skip + rows],
      [FileField.rowGroups, Wire.list, structList([group])],
    ),
  );
  const bytes = joinBytes([MAGIC, ...chunks.flatMap(({ pages }) => pages), footer]);
  return { bytes, skip };
}

/** Prepends `rows` rows, so that all columns skip the same number. A dictionary page stays first. */
function withPlaceholderRows(chunk: LeafPages, rows: number): LeafPages {
  if (rows === 0) return chunk;
  const [first, ...others] = chunk.pages;
  const page = tryPageAt(first, 0);
  const at = page?.kind === PageKind.dictionary ? page.end : 0;
  const pages = [first.subarray(0, at), placeholderPage(rows), first.subarray(at), ...others];
  return { ...chunk, values: chunk.values + rows, pages };
}

/** INT96 is declared as 12 fixed bytes, because parquet-wasm's own conversion overflows after the year 2262. */
function physicalOf(leaf: LeafType): number {
  return leaf.physical === Physical.int96 ? Physical.fixed : leaf.physical;
}

function addElements(elements: ThriftStruct[], { repetition, leaf, children }: ReadShape): ThriftStruct[] {
  const name = utf8(`f${elements.length}`);
  const element = thriftStruct([ElementField.repetition, Wire.i32, repetition], [ElementField.name, Wire.binary, name]);
  elements.push(element);
  if (leaf) {
    setField(element, ElementField.physical, Wire.i32, physicalOf(leaf));
    if (physicalOf(leaf) === Physical.fixed) setField(element, ElementField.width, Wire.i32, leaf.width);
  } else {
    setField(element, ElementField.children, Wire.i32, children.length);
    for (const child of children) addElements(elements, child);
  }
  return elements;
}
