// Fetches a row group of a file, and finds the columns whose chunks can go into a new file as they are.

import { type StructType } from "../../../log/schema/types.js";
import type { MeasuredColumn } from "../../columns/statistics.js";
import { FileField } from "../format/constants.js";
import { chunkMetadata, type RowGroup } from "../format/metadata.js";
import { parseSchemaTree } from "../format/schema.js";
import { structsAt } from "../format/thrift.js";
import { asCorruptFile, type OpenFile, readRanges, withRanges } from "../reading/open-file.js";
import type { ProjectionContext } from "../reading/projection.js";
import { CODEC_IDS, type Compression } from "../writing/compressions.js";
import { emptyFileMetadata } from "../writing/file-schema.js";
import { isStored } from "../writing/stored-fields.js";
import { type MatchedLeaf, matchLeaves } from "./same-storage.js";
import { type StoredChunk, storedChunk } from "./stored-chunk.js";

/** What the new file is like. */
export interface CopyTarget {
  readonly schema: StructType;
  readonly compression: Compression;
  /** The columns for which a row group reports exact statistics. */
  readonly measured: readonly MeasuredColumn[];
}

/** By position in the target's schema, the file's leaves for each field that it stores as the target does. */
export type MatchedFields = ReadonlyMap<number, readonly MatchedLeaf[]>;

/** Only the first `count` fields are tried. */
export function matchFields(context: ProjectionContext, { schema }: CopyTarget, count: number): MatchedFields {
  const ours = parseSchemaTree(structsAt(emptyFileMetadata(schema), FileField.schema)).root.children;
  const matched = new Map<number, readonly MatchedLeaf[]>();
  let next = 0;
  schema.fields.slice(0, count).forEach((field, i) => {
    const leaves = isStored(field.type) ? matchLeaves(context, field, ours[next++]) : [];
    if (leaves) matched.set(i, leaves);
  });
  return matched;
}

export interface StoredGroup {
  /** Its file lists this row group alone, and has it in memory. */
  readonly context: ProjectionContext;
  readonly rows: number;
  readonly bytes: number;
  /** By position in the target's schema, a chunk for each leaf of the fields that can be copied. */
  readonly chunks: ReadonlyMap<number, readonly StoredChunk[]>;
}

export function storedBytesOf(file: OpenFile, group: RowGroup): number {
  try {
    return group.chunks.reduce((sum, chunk) => sum + chunkMetadata(chunk).length, 0);
  } catch (error) {
    throw asCorruptFile(file.source, error);
  }
}

export function withRowGroups(file: OpenFile, rowGroups: readonly RowGroup[]): OpenFile {
  return { ...file, metadata: { ...file.metadata, rowGroups } };
}

/** Undefined if no column can be copied. */
export async function fetchStoredGroup(
  context: ProjectionContext,
  group: RowGroup,
  matched: MatchedFields,
  { compression }: CopyTarget,
): Promise<StoredGroup | undefined> {
  try {
    const all = group.chunks.map(chunkMetadata);
    const hasCodec = ({ stored }: MatchedLeaf): boolean => all[stored.index].codec === CODEC_IDS[compression];
    const candidates = [...matched].filter(([, leaves]) => leaves.every(hasCodec));
    if (candidates.every(([, leaves]) => leaves.length === 0)) return undefined;
    const file = await withRanges(withRowGroups(context.file, [group]), all);
    const stored = await readRanges(file, all);
    const chunks = new Map<number, readonly StoredChunk[]>();
    for (const [i, leaves] of candidates) {
      const own = leaves.flatMap((leaf) => storedChunk(leaf, all[leaf.stored.index], stored[leaf.stored.index]) ?? []);
      if (own.length === leaves.length) chunks.set(i, own);
    }
    return { context: { ...context, file }, rows: group.rows, bytes: storedBytesOf(file, group), chunks };
  } catch (error) {
    throw asCorruptFile(context.file.source, error);
  }
}
