// Whether a later commit would have changed the rows that an undo brings back, had they been in the table.
//
// Its files cannot say, since those rows were in none of them. What it recorded of its purpose has to. In doubt the
// answer is yes: to bring rows back beside their reload would double them, and to bring them past a delete would defy it.

import { mapLimit } from "../../../common/concurrency.js";
import { DataError, ExpressionError, SchemaError, UnsupportedError } from "../../../common/errors.js";
import { stringifyJson } from "../../../common/json.js";
import type { AddFile, CommitInfo } from "../../../log/actions.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import type { StructField } from "../../../log/schema/types.js";
import { containsType } from "../../../log/schema/compare-types.js";
import { anyOf, operandsOf, type Expression } from "../../../log/skipping/expression-tree.js";
import { sliceBatch } from "../../columns/batch.js";
import { bindPredicate } from "../../expressions/bind.js";
import { isRecord } from "../../options.js";
import { splitFilter } from "../../scan/bind-filter.js";
import { matchPartitions, skipFiles } from "../../scan/prune.js";
import { FileReader } from "../../scan/read-file.js";
import { sourceOf, type TableSource } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import { rowFinder } from "../delete-rows.js";
import { loggedCondition, loggedList, loggedMergeKeys, loggedPredicates, loggedTimeZone } from "./logged-condition.js";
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
function mergeReach(commitInfo: CommitInfo): Reach {
  const { operationParameters = {} } = commitInfo;
  const clauses = (name: string): unknown[] => loggedList(operationParameters[name]) ?? [];
  if (clauses("notMatchedBySourcePredicates").length > 0) return "everything";
  if (clauses("notMatchedPredicates").some((clause) => isRecord(clause) && !clause.predicate)) return "its keys";
  return metricOf(commitInfo, "sourcerows") <= rowsTracedBy(commitInfo) ? "its keys" : "everything";
}

/** Whether the commit is a merge that would have inserted more rows, had they matched none in the table. */
export function passedOverMatches(commitInfo: CommitInfo): boolean {
  const inserts = loggedList(commitInfo.operationParameters?.notMatchedPredicates) ?? [];
  return (
    commitInfo.operation === "MERGE" &&
    inserts.length > 0 &&
    metricOf(commitInfo, "sourcerows") > rowsTracedBy(commitInfo)
  );
}

function rowsTracedBy(commitInfo: CommitInfo): number {
  return metricOf(commitInfo, "targetrowsinserted") + rowsMatchedBy(commitInfo);
}

/** How many rows a merge updated or deleted. NaN if it does not say. */
export function rowsMatchedBy(commitInfo: CommitInfo): number {
  return metricOf(commitInfo, "targetrowsupdated") + metricOf(commitInfo, "targetrowsdeleted");
}

/** Spark spells a metric numSourceRows, and delta-rs num_source_rows. */
function metricOf({ operationMetrics = {} }: CommitInfo, name: string): number {
  const found = Object.entries(operationMetrics).find(
    ([key]) => key.replaceAll("_", "").toLowerCase() === `num${name}`,
  );
  return Number(found?.[1]);
}

/** From -12:00 to +14:00, by quarters of an hour. */
const UTC_OFFSETS = Array.from({ length: 105 }, (_, i) => {
  const quarters = Math.abs(i - 48);
  return `${i < 48 ? "-" : "+"}${quarters >> 2}:${String((quarters % 4) * 15).padStart(2, "0")}`;
});

/** A condition that holds wherever the given one does in some time zone. */
function inAnyTimeZone(bindIn: (timeZone: string) => Expression): Expression {
  const converts = (node: Expression): boolean => {
    const operands = operandsOf(node);
    const hasTimestamp = [node, ...operands].some(({ type }) => containsType(type, (each) => each === "timestamp"));
    return (node.kind === "call" && hasTimestamp) || operands.some(converts);
  };
  const constantsOf = (node: Expression): unknown[] =>
    node.kind === "literal" ? [node.value] : [node.kind === "in" && node.values, ...operandsOf(node).map(constantsOf)];
  const [west, east] = ["-12:00", "+14:00"].map(bindIn);
  const isSame = !converts(west) && stringifyJson(constantsOf(west)) === stringifyJson(constantsOf(east));
  return isSame ? west : anyOf(UTC_OFFSETS.map(bindIn));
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
    const condition = loggedCondition(commitInfo, schema);
    const now = commitInfo.timestamp ?? change.now;
    const bindIn = (timeZone: string): Expression => bindPredicate(condition, { schema, timeZone, now });
    const timeZone = loggedTimeZone(commitInfo);
    const predicate = timeZone === undefined ? inAnyTimeZone(bindIn) : bindIn(timeZone);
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

/** Appended files are read in full, smallest first, up to this many bytes. The rest are judged by their first rows. */
const BYTES_IN_FULL = 32 * 2 ** 20;
const SAMPLE_ROWS = 200;
const FILES_AHEAD = 8;

/**
 * The appended files that load rows of `files` again. Where no two of those rows are equal, one is enough to tell.
 * Otherwise equal rows are nothing unusual, and most of a file's rows must be among them.
 */
export async function reloadedFiles(
  change: Change,
  source: TableSource,
  fields: readonly StructField[],
  appended: readonly AddFile[],
  files: readonly AddFile[],
): Promise<AddFile[]> {
  const reader = new FileReader(source, { fields, signal: change.options.signal });
  let bytes = 0;
  const tallies = appended
    .toSorted((a, b) => a.size - b.size)
    .map((file) => ({ file, inFull: (bytes += file.size) <= BYTES_IN_FULL, rows: 0, found: 0 }));
  let hasEqualRows = false;
  for await (const bag of bagsOf(reader, files)) {
    hasEqualRows ||= bag.hasEqualRows;
    await mapLimit(tallies, FILES_AHEAD, async (tally) => {
      tally.rows = 0;
      for await (const { batch } of reader.read(tally.file, undefined, undefined, !tally.inFull)) {
        const rows = tally.inFull ? batch : sliceBatch(batch, 0, SAMPLE_ROWS);
        tally.rows += rows.length;
        tally.found += bag.take(rows).length;
        if (!tally.inFull) break;
      }
    });
  }
  return tallies.filter(({ rows, found }) => found > (hasEqualRows ? rows / 2 : 0)).map(({ file }) => file);
}
