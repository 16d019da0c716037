// Picks the data files that DuckDB can read itself, and makes the checks on them that it would leave out.

import { mapLimit, yieldToEventLoop } from "../../common/concurrency.js";
import type { AddFile } from "../../log/actions.js";
import type { ParquetSource } from "../../log/checkpoint/codec.js";
import { readDeletionVector } from "../../log/deletion-vectors/index.js";
import { charLengthsAt } from "../../log/schema/char-varchar.js";
import { physicalSchema } from "../../log/schema/mapping.js";
import { struct, type StructField, type StructType } from "../../log/schema/types.js";
import type { ByteRange } from "../../log/storage.js";
import { chunkMetadata, hasBloomFilter } from "../parquet/format/metadata.js";
import type { LeafColumn, SchemaNode } from "../parquet/format/schema.js";
import { leavesRead } from "../parquet/reading/decode-job.js";
import { openFile, type OpenFile } from "../parquet/reading/open-file.js";
import { hasPageChecksums, verifyChunks } from "../parquet/reading/page-checksums.js";
import { projectFile, type ProjectionContext } from "../parquet/reading/projection.js";
import { hasDoubtfulBounds, rowGroupBounds } from "../parquet/reading/row-group-bounds.js";
import { mayHoldMatch } from "../scan/prune.js";
import { LocalStorage } from "../storage/local/disk.js";
import { fileColumn } from "./file-columns.js";
import type { NeededPart } from "./needed-files.js";

/** A query that takes no more rows than this is served sooner by copying them than by opening every file. */
const FEW_ROWS = 100_000;
const FILES_AT_ONCE = 8;
/** DuckDB takes these in a path for a pattern. */
const WILDCARD = /[*?[]/;

export interface DirectFile {
  readonly file: AddFile;
  readonly source: ParquetSource;
  readonly path: string;
  /** Files with the same layout have the same schema and the same `columns`. */
  readonly layout: string;
  /** An expression for each needed field. Undefined stands for a partition column. */
  readonly columns: readonly (string | undefined)[];
  /** The column chunks to be read, if their pages have checksums. */
  readonly checksummed: readonly ByteRange[];
}

interface Description {
  readonly root: SchemaNode;
  /** What `columns` depend on besides the schema. */
  readonly traits: string;
  readonly layout: string;
  /** Undefined if DuckDB might misread one of them. */
  readonly columns: DirectFile["columns"] | undefined;
}

async function locate(part: NeededPart, file: AddFile): Promise<{ source: ParquetSource; path: string } | undefined> {
  const { storage, path } = await part.source.log.folder.resolve(file.path);
  if (!(storage instanceof LocalStorage) || WILDCARD.test(storage.systemPath(path))) return undefined;
  return { source: { storage, path, size: file.size }, path: storage.systemPath(path) };
}

const isWorthReadingDirectly = ({ fields, limit }: NeededPart): boolean => fields.length > 0 && limit > FEW_ROWS;

/** The paths of the needed files that are on this machine's disk. */
export async function localFiles(part: NeededPart): Promise<string[]> {
  const paths: string[] = [];
  for (const file of isWorthReadingDirectly(part) ? part.files : []) {
    const located = await locate(part, file);
    if (located) paths.push(located.path);
  }
  return paths;
}

/** Those of the needed files that are `allowed`, and that DuckDB reads as we do. */
export async function directFiles(
  part: NeededPart,
  allowed: ReadonlySet<string>,
  signal: AbortSignal | undefined,
): Promise<DirectFile[]> {
  if (allowed.size === 0 || !isWorthReadingDirectly(part)) return [];
  const { schema, config, partitionColumns } = part.source.definition;
  const physicalFields = physicalSchema(schema, config.mappingMode).fields;
  const physical = part.fields.map((field) =>
    partitionColumns.includes(field.name) ? undefined : physicalFields[schema.fields.indexOf(field)],
  );
  const stored = struct(physical.filter((field) => field !== undefined));
  let last: Description | undefined;
  const describe = (context: ProjectionContext, leaves: readonly LeafColumn[]): Description => {
    const { metadata } = context.file;
    const { root, properties } = metadata;
    // Most files repeat the last one's schema, and only Spark's properties change what a schema means.
    const calendar = [...properties].filter(([key]) => /^org\.apache\.spark\.(version|legacy)/.test(key)).join();
    const traits = [calendar, ...leaves.map(({ index }) => hasBloomFilter(metadata, index))].join();
    if (last?.root !== root || last.traits !== traits) {
      const columns = columnsOf(context, part, physical);
      last = { root, traits, columns, layout: JSON.stringify([root, columns]) };
    }
    return last;
  };

  const found = await mapLimit(part.files, FILES_AT_ONCE, async (file): Promise<DirectFile | undefined> => {
    const located = await locate(part, file);
    if (!located || !allowed.has(located.path)) return undefined;
    await yieldToEventLoop();
    const open = await openFile({ ...located.source, signal });
    const context = { file: open, byFieldId: config.mappingMode === "id", timeZone: part.source.log.timeZone };
    // This also refuses a file that does not fit the table.
    const leaves = leavesRead(projectFile(context, stored).shape);
    const { columns, layout } = describe(context, leaves);
    if (!columns || leaves.length === 0 || mayMislead(open, leaves)) return undefined;
    if (isMostlySkipped(context, part, file, stored) || !(await holdsDeletedRows(open, part, file))) return undefined;
    const { rowGroups } = open.metadata;
    const chunks = rowGroups.flatMap((group) => leaves.map(({ index }) => chunkMetadata(group.chunks[index])));
    return { file, ...located, layout, columns, checksummed: (await hasPageChecksums(open, chunks)) ? chunks : [] };
  });
  return found.filter((file) => file !== undefined);
}

function columnsOf(
  context: ProjectionContext,
  { source, fields }: NeededPart,
  physical: readonly (StructField | undefined)[],
): (string | undefined)[] | undefined {
  const columns = fields.map(({ name, type }, i) => {
    const field = physical[i];
    const charLengths = charLengthsAt(source.definition.schema, [name]);
    return field && fileColumn(context, field, { type, physical: field.type, charLengths });
  });
  return columns.every((column, i) => column !== undefined || physical[i] === undefined) ? columns : undefined;
}

/** DuckDB would skip rows by bounds that we do not trust. */
function mayMislead(file: OpenFile, leaves: readonly LeafColumn[]): boolean {
  return file.metadata.rowGroups.some((group) => leaves.some((leaf) => hasDoubtfulBounds(file, group, leaf)));
}

/** Copying the few row groups that the filter leaves costs less than checking the pages of all. */
function isMostlySkipped(context: ProjectionContext, part: NeededPart, file: AddFile, stored: StructType): boolean {
  const filter = part.filter.rows;
  const { rowGroups } = context.file.metadata;
  if (!filter || rowGroups.length <= 4) return false;
  const kept = rowGroups.filter((group) =>
    mayHoldMatch(part.source, filter, file, {
      numRecords: group.rows,
      bounds: (path, type) => rowGroupBounds(context, stored, group, path, type),
    }),
  );
  return kept.length < rowGroups.length / 4;
}

/** False if the deletion vector names a row past the file's end, which our reader reports. */
async function holdsDeletedRows(open: OpenFile, part: NeededPart, { deletionVector }: AddFile): Promise<boolean> {
  const deleted = deletionVector && (await readDeletionVector(part.source.log.folder, deletionVector));
  return (deleted?.at(-1) ?? -1) < open.metadata.rows;
}

/** DuckDB does not look at page checksums. */
export async function verifyPages(files: readonly DirectFile[], signal: AbortSignal | undefined): Promise<void> {
  await mapLimit(files, 2, ({ source, checksummed }) => verifyChunks({ ...source, signal }, checksummed));
}
