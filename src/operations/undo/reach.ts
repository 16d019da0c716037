// Whether a later commit would have changed the rows that an undo brings back, had they been in the table.
//
// Its files cannot say, since those rows were in none of them. What it recorded of its purpose has to. In doubt the
// answer is yes: to bring rows back beside their reload would double them, and to bring them past a delete would defy it.

import { prefetch } from "../../../common/concurrency.js";
import { DataError, ExpressionError, SchemaError, UnsupportedError } from "../../../common/errors.js";
import type { AddFile, CommitInfo } from "../../../log/actions.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import type { StructField } from "../../../log/schema/types.js";
import type { Batch } from "../../../log/values/column.js";
import { copyBatches, sliceBatch } from "../../columns/batch.js";
import { bindPredicate } from "../../expressions/bind.js";
import { isRecord } from "../../options.js";
import { splitFilter } from "../../scan/bind-filter.js";
import { matchPartitions, skipFiles } from "../../scan/prune.js";
import { FileReader } from "../../scan/read-file.js";
import { sourceOf, type TableSource } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import { rowFinder } from "../delete-rows.js";
import { loggedCondition, loggedList, loggedMergeKeys, loggedPredicates } from "./logged-condition.js";
import { bagsOf } from "./row-bag.js";

/** The rows that a commit set out to replace, change or delete. */
export type Reach = "nothing" | "everything" | "its partitions" | "its condition" | "its keys";

/** What a commit's file actions say of it. */
export interface Footprint {
  readonly removesRows: boolean;
  /** No file that its writer saw is left. */
  readonly removesEveryFile: boolean;
}

/** `undone` is the version to undo. */
export function reachOf(commitInfo: CommitInfo, { removesRows, removesEveryFile }: Footprint, undone: number): Reach {
  const operation = commitInfo.operation?.toUpperCase() ?? "";
  const parameters = commitInfo.operationParameters ?? {};
  const says = (name: string, value: RegExp): boolean => value.test(JSON.stringify(parameters[name] ?? null));
  if (operation === "DELETE" || operation === "UPDATE" || operation === "TRUNCATE") return "its condition";
  if (operation === "MERGE") return mergeReach(commitInfo);
  if (operation === "RESTORE") {
    const isPartial = (parameters.source ?? parameters.undoneVersion) !== undefined;
    return isPartial || Number(parameters.version ?? NaN) >= undone ? "its partitions" : "its condition";
  }
  const overwrites =
    says("mode", /overwrite/i) || says("outputMode", /complete/i) || /REPLACE TABLE|CLONE/.test(operation);
  if (!overwrites && !removesRows) return "nothing";
  if (overwrites && loggedPredicates(commitInfo).length > 0) return "its condition";
  // Not every writer records that an overwrite was dynamic. One that left files in place was.
  return removesEveryFile && !says("isDynamicPartitionOverwrite", /true/) ? "everything" : "its partitions";
}

/** The log does not hold a merge's source. Its keys are known only if every source row has left a trace in the table. */
function mergeReach({ operationParameters = {}, operationMetrics = {} }: CommitInfo): Reach {
  const clauses = (name: string): unknown[] => loggedList(operationParameters[name]) ?? [];
  if (clauses("notMatchedBySourcePredicates").length > 0) return "everything";
  if (clauses("notMatchedPredicates").some((clause) => isRecord(clause) && !clause.predicate)) return "its keys";
  // delta-rs spells them num_source_rows and so on.
  const metrics = new Map(
    Object.entries(operationMetrics).map(([key, n]) => [key.replaceAll("_", "").toLowerCase(), n]),
  );
  const count = (name: string): number => Number(metrics.get(`num${name}`));
  const traced = count("targetrowsinserted") + count("targetrowsupdated") + count("targetrowsdeleted");
  return count("sourcerows") <= traced ? "its keys" : "everything";
}

/** Whether the commit's condition holds for a row of the files. Undefined if the condition cannot be read. */
export async function meetsCondition(
  change: Change,
  definition: TableDefinition,
  commitInfo: CommitInfo,
  files: readonly AddFile[],
): Promise<boolean | undefined> {
  const { log } = change;
  const { schema, partitionColumns } = definition;
  try {
    const now = commitInfo.timestamp ?? change.now;
    const predicate = bindPredicate(loggedCondition(commitInfo, schema), { schema, timeZone: log.timeZone, now });
    const [source, filter] = [sourceOf(log, definition), splitFilter(predicate, partitionColumns)];
    const tuples = files.map((file) => source.partitioning.parse(file.partitionValues));
    const mask = matchPartitions(source, filter, tuples);
    const find = rowFinder(change, definition, filter.rows);
    const inPartitions = files.filter((_, i) => mask[i] === 1);
    for (const file of await skipFiles(source, inPartitions, filter)) {
      if (!filter.rows || (await find(file)).length > 0) return true;
    }
    return false;
  } catch (error) {
    if ([ExpressionError, SchemaError, DataError, UnsupportedError].some((kind) => error instanceof kind))
      return undefined;
    throw error;
  }
}

/** Whether a row of `files` has the key of a row in the merge's own files. Undefined if its keys cannot be read. */
export async function sharesMergeKey(
  change: Change,
  definition: TableDefinition,
  commitInfo: CommitInfo,
  merged: readonly AddFile[],
  files: readonly AddFile[],
): Promise<boolean | undefined> {
  const fields = loggedMergeKeys(commitInfo, definition.schema);
  if (fields.length === 0) return undefined;
  const reader = new FileReader(sourceOf(change.log, definition), { fields, signal: change.options.signal });
  for await (const keys of bagsOf(reader, merged)) {
    for (const file of files)
      for await (const { batch } of reader.read(file)) if (keys.take(batch).length > 0) return true;
  }
  return false;
}

/** An appended file is judged by its first rows. */
const SAMPLE_ROWS = 200;
const FILES_AHEAD = 8;

/** The appended files, most of whose rows are also in `files`: someone has loaded those rows again. */
export async function reloadedFiles(
  change: Change,
  source: TableSource,
  fields: readonly StructField[],
  appended: readonly AddFile[],
  files: readonly AddFile[],
): Promise<AddFile[]> {
  const reader = new FileReader(source, { fields, signal: change.options.signal });
  const sample = async (file: AddFile): Promise<Batch | undefined> => {
    for await (const { batch } of reader.read(file, undefined, undefined, true)) {
      return copyBatches(batch.schema, [sliceBatch(batch, 0, SAMPLE_ROWS)]);
    }
    return undefined;
  };
  const samples: { file: AddFile; rows: Batch; found: number }[] = [];
  for await (const [file, rows] of prefetch(
    appended,
    FILES_AHEAD,
    async (each) => [each, await sample(each)] as const,
  )) {
    if (rows) samples.push({ file, rows, found: 0 });
  }
  for await (const bag of bagsOf(reader, files)) for (const each of samples) each.found += bag.take(each.rows).length;
  return samples.filter(({ rows, found }) => 2 * found > rows.length).map(({ file }) => file);
}
