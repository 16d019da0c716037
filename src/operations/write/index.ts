// Writing rows to a table. The modes differ only in which files they remove.

import { type ConflictError, UsageError } from "../../../common/errors.js";
import type { JsonObject } from "../../../common/json.js";
import type { AddFile } from "../../../log/actions.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import type { StructType } from "../../../log/schema/types.js";
import { withGuessedTypes } from "../../columns/guess.js";
import type { TableData } from "../../columns/input.js";
import { sqlText } from "../../expressions/sql-tag.js";
import { bindFilter } from "../../scan/bind-filter.js";
import { sourceOf } from "../../scan/table-source.js";
import { withRequiredProperties } from "../catalog-rules.js";
import { totalSize, changeOrCreateTable, type Change, type ChangeResult, type Outcome } from "../change.js";
import { deleteRows, type Deletion } from "../delete-rows.js";
import { RowRules } from "../rules/row-rules.js";
import { resolveSchema } from "../schema-input.js";
import { assertSameSettings, defineTable, evolve, inferredSchema } from "./definition.js";
import { Inserter } from "./inserter.js";
import { inputAgain } from "./lost-creation.js";
import { replacementOf, type Replacement, type WriteMode, type WriteOptions } from "./options.js";
import type { StatementWriteOptions } from "./options.js";
import { checkFullOverwrite } from "./overwrite-guards.js";
import { type SourceRequest, withSource } from "./source.js";

const SPARK_MODES: Readonly<Record<WriteMode, string>> = {
  error: "ErrorIfExists",
  append: "Append",
  overwrite: "Overwrite",
  ignore: "Ignore",
};

export function write(log: DeltaLog, data: TableData, options: WriteOptions): Promise<ChangeResult> {
  return withGuessedTypes(data, (rows) => attemptWrite(log, rows, options));
}

/** `lostCreation` is the conflict of an earlier attempt, which another writer beat to creating the table. */
function attemptWrite(
  log: DeltaLog,
  data: TableData,
  options: WriteOptions,
  lostCreation?: ConflictError,
): Promise<ChangeResult> {
  const plan = async (change: Change): Promise<Outcome | undefined> => {
    const replacement = checkMode(change, options);
    if (replacement === undefined) return undefined;
    const inserted = await writeRows(change, data, options, replacement);
    await replaceFiles(change, replacement, options);
    // The rows that it would replace came after it had started, so it may not follow after all.
    if (lostCreation && change.removed.length > 0) throw lostCreation;
    const again = !change.state && mayFollowCreation(options, replacement) ? inputAgain(change, data) : undefined;
    return {
      ...outcomeOf(change, options, inserted),
      ifCreatedMeanwhile: again && (async (conflict) => attemptWrite(await log.ofWinner(), again, options, conflict)),
    };
  };
  return changeOrCreateTable(log, options, plan, inputIfUsed(options, data));
}

/** Whether the write can go on in a table that another writer has just created. */
function mayFollowCreation({ mode = "error" }: WriteOptions, replacement: Replacement): boolean {
  return mode !== "error" && replacement !== "everything";
}

/** The data, if the write takes it into a table that exists. */
export function inputIfUsed({ mode }: WriteOptions, data: TableData): TableData | undefined {
  return mode === "append" || mode === "overwrite" ? data : undefined;
}

/** What the write replaces, or undefined if it is to be ignored. */
export function checkMode(change: Change, options: WriteOptions): Replacement | undefined {
  const { state } = change;
  const { mode = "error" } = options;
  const replacement = replacementOf(options, (state?.partitionColumns ?? options.partitionBy ?? []).length > 0);
  if (state && mode === "ignore") return undefined;
  if (state && mode === "error") {
    throw new UsageError(
      "DELTA_PATH_EXISTS",
      `There is already a table at ${change.log.address}. To write to it, give mode "append" or "overwrite".`,
    );
  }
  if (mode === "overwrite") change.assertRemovable();
  return replacement;
}

export interface Inserted {
  readonly rows: number;
  readonly files: readonly AddFile[];
  /** Of a replaceWhere. */
  readonly deletion?: Deletion;
}

/** What is known of the input's types before it is opened. `table` is undefined if the write makes a new schema. */
export async function sourceRequestOf(
  { state, log, now }: Change,
  options: WriteOptions,
  replacement: Replacement,
): Promise<SourceRequest> {
  const { schema, schemaMode, signal } = options;
  const given = schema === undefined ? undefined : await resolveSchema(schema);
  const table = replacement === "everything" && schemaMode === "overwrite" ? undefined : state;
  if (table) assertSameSettings(table, options, now);
  return { table: table?.schema, given, merges: schemaMode === "merge", timeZone: log.timeZone, signal };
}

/** The table's definition once it is created, overwritten or evolved for an input with these columns. */
export function definitionForWrite(
  { state, now, log }: Change,
  options: WriteOptions,
  { table, given, merges }: SourceRequest,
  input: StructType,
): TableDefinition {
  const properties = state ? options.properties : withRequiredProperties(log, options.properties);
  const base =
    state && table ? state : defineTable(state, given ?? inferredSchema(input), { ...options, properties }, now);
  return merges ? evolve(given ? evolve(base, given, now) : base, input, now) : base;
}

/** Settles the table's definition and writes the input to files. A replaceWhere takes its old rows out on the way. */
export async function writeRows(
  change: Change,
  data: TableData,
  options: WriteOptions,
  replacement: Replacement,
): Promise<Inserted> {
  const { state, log, now } = change;
  const request = await sourceRequestOf(change, options, replacement);
  const { table, given, merges } = request;
  const evolves = merges || (!table && !given);
  return withSource(data, request, async ({ schema, batches }) => {
    let definition = definitionForWrite(change, options, request, schema);
    if (!table) new RowRules(definition, log.timeZone, now).assertUsable();
    const deletion =
      replacement === "matching rows"
        ? await deleteRows(change, definition, bindFilter(sourceOf(log, definition), options.replaceWhere), options)
        : undefined;
    const changeFiles = change.changeFiles.length > 0;
    const inserter = new Inserter(change, definition, { ...options, evolves, changeFiles });
    for await (const batch of batches) await inserter.insert(batch);
    definition = await inserter.finish();
    const changesNothing = state && replacement === "written partitions" && inserter.rows === 0;
    if (!changesNothing) change.definition = definition;
    return { rows: inserter.rows, files: inserter.files, deletion };
  });
}

/** Removes the live files that the change's adds take the place of. */
export async function replaceFiles(
  change: Change,
  replacement: Replacement,
  options: StatementWriteOptions,
): Promise<void> {
  const { state, transaction } = change;
  if (!state) {
    // No overwrite counts as a blind append, even one that finds nothing to replace.
    if (replacement !== "nothing") transaction.readPartitions(() => true);
  } else if (replacement === "everything") {
    change.remove(await change.read({}));
    await checkFullOverwrite(change, state, options);
  } else if (replacement === "written partitions") {
    const written = new Set(change.adds.map((file) => state.partitioning.keyOf(file.partitionValues)));
    transaction.readPartitions((_, key) => written.has(key));
    change.remove((await state.files()).inPartitions(written));
    if (state.partitionColumns.length === 0) await checkFullOverwrite(change, state, options);
  } else if (options.guardsReplaceWhere) await checkFullOverwrite(change, state, options);
}

export function outcomeOf(change: Change, options: WriteOptions, { rows, files, deletion }: Inserted): Outcome {
  const { mode = "error", replaceWhere, schemaMode } = options;
  const parameters: JsonObject = {
    mode: SPARK_MODES[mode],
    partitionBy: JSON.stringify(options.partitionBy ?? []),
    ...(replaceWhere !== undefined && { predicate: sqlText(replaceWhere) }),
    ...(options.partitionOverwriteMode === "dynamic" && { isDynamicPartitionOverwrite: true }),
    ...(schemaMode === "overwrite" && { canOverwriteSchema: true }),
    ...(schemaMode === "merge" && { canMergeSchema: true }),
  };
  const written = [...files, ...(deletion?.editor.written ?? [])];
  const copiedRows = deletion?.editor.copiedRows ?? 0;
  const metrics = {
    numFiles: written.length,
    numOutputRows: rows + copiedRows,
    numOutputBytes: totalSize(written),
    ...(mode === "overwrite" && { numRemovedFiles: change.removed.length, numRemovedBytes: totalSize(change.removed) }),
    ...(deletion && { numAddedChangeFiles: change.changeFiles.length, numCopiedRows: copiedRows }),
    ...(deletion?.deletedRows !== undefined && { numDeletedRows: deletion.deletedRows }),
  };
  return { operation: "WRITE", parameters, metrics, addedRows: rows };
}
