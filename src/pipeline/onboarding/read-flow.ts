// From one flow of an onboarding file to its steps.

import { hasCode, messageOf, UnsupportedError } from "../../../common/errors.js";
import { suggest } from "../../../common/suggest.js";
import { parseSelectItem } from "../../expressions/parser/parse.js";
import { oneOf } from "../../options.js";
import { tablesNamedIn } from "../../sql/query.js";
import {
  type Clause,
  type GoldStep,
  type LoadStep,
  OWN_PROPERTIES,
  ownTableName,
  type PipelineStep,
  type TableName,
} from "../spec.js";
import { clause, invalidSpec, type SpecObject } from "./fields.js";
import { readChecks } from "./read-rules.js";
import { readAppendFlows, readSourceSpec } from "./read-sources.js";
import { readTableName, readTarget } from "./read-tables.js";
import { readUpsert } from "./read-upsert.js";

/** These describe a flow, and change nothing. */
const NOTES = [
  ...["source_system", "comment", "description"],
  ...["bronze", "bronze_quarantine", "silver", "silver_quarantine", "gold"].map((stem) => `${stem}_table_comment`),
];

export type Identity = Pick<PipelineStep, "flow" | "group">;

export async function readFlow(fields: SpecObject, identity: Identity): Promise<PipelineStep[]> {
  const has = (stem: string): boolean => fields.givenNames.some((name) => name.startsWith(`${stem}_`));
  const sinks = ["bronze_sinks", "silver_sinks"].find((name) => fields.children(name).length > 0);
  if (sinks) {
    throw new UnsupportedError(
      "UNSUPPORTED_PIPELINE_SINK",
      `${fields.origin(sinks)}: deltalog writes to no sinks, such as Kafka or Event Hubs. For another Delta table, add a flow.`,
    );
  }
  const steps: PipelineStep[] = [];
  const hasSource = ["source_format", "source_details"].some((name) => fields.value(name) !== undefined);
  if (!hasSource && has("silver")) {
    // A fan-out: one more silver table from a bronze table that another flow fills.
    fields.markAsNewer("source_format");
    steps.push(await readSilver(fields, identity, readTableName(fields, "bronze")));
  } else if (hasSource || has("bronze") || !has("gold")) {
    const bronze = await readBronze(fields, identity);
    steps.push(bronze);
    if (has("silver")) steps.push(...withChangesFor(await readSilver(fields, identity, bronze.target), bronze));
  }
  if (has("gold")) steps.push(await readGold(fields, identity));
  fields.finish(NOTES);
  return steps;
}

async function readBronze(fields: SpecObject, identity: Identity): Promise<LoadStep> {
  const source = await readSourceSpec(fields, "bronze_reader_options");
  const target = readTarget(fields, "bronze");
  const checks = await readChecks(fields, "bronze");
  const upsert = readUpsert(fields, "bronze");
  if (source.isSnapshots && !upsert?.isSnapshots)
    fields.fail("bronze_apply_changes_from_snapshot", "is required for a snapshot source.");
  if (upsert?.isSnapshots && !source.isSnapshots)
    fields.fail("source_format", "must be snapshot for bronze_apply_changes_from_snapshot.");
  const step = { source, target, where: [], overwritesPartitions: false, ...checks, upsert };
  return withAppendFlows(fields, { ...identity, layer: "bronze", ...step });
}

async function readSilver(fields: SpecObject, identity: Identity, bronze: TableName): Promise<LoadStep> {
  const target = readTarget(fields, "silver");
  const entry = await transformationOf(fields);
  const clauses = (name: string, parse?: (text: string) => unknown): Clause[] | undefined =>
    entry
      ?.list(name)
      ?.flatMap((sql, i) => (!parse && sql.trim() === "" ? [] : clause(sql, `${entry.origin(name)}[${i}]`, parse)));
  const [select, where = []] = [clauses("select_exp", parseSelectItem), clauses("where_clause")];
  if (select?.length === 0) entry?.fail("select_exp", 'must not be empty. For every column, write ["*"].');
  const fromEntry = entry?.columns("target_partition_cols");
  if (fromEntry && target.partitionBy && String(fromEntry) !== String(target.partitionBy)) {
    entry?.fail("target_partition_cols", `differs from silver_partition_columns of flow ${identity.flow}.`);
  }
  entry?.finish();
  const partitionBy = target.partitionBy ?? (fields.isDltMeta && target.clusterBy ? undefined : fromEntry);
  const upsert = readUpsert(fields, "silver");
  const mode = fields.text("silver_write_mode", oneOf("append", "overwrite_partitions"));
  if (mode && upsert) fields.fail("silver_write_mode", "cannot be used with silver_cdc_apply_changes or snapshots.");
  const overwritesPartitions = mode === "overwrite_partitions";
  if (overwritesPartitions && !partitionBy)
    fields.fail("silver_partition_columns", "is required to overwrite partitions.");
  const table = { name: bronze.name, path: bronze.path };
  // To overwrite partitions without a partition column would overwrite the whole table.
  const skipsAbsentLayoutColumns = overwritesPartitions ? undefined : target.skipsAbsentLayoutColumns;
  return withAppendFlows(fields, {
    ...identity,
    layer: "silver",
    source: { kind: "table", table, skipChangeCommits: skipsChanges(fields), isSnapshots: upsert?.isSnapshots },
    target: { ...target, partitionBy, skipsAbsentLayoutColumns },
    select,
    where,
    overwritesPartitions,
    upsert,
    ...(await readChecks(fields, "silver")),
  });
}

/**
 * A silver upsert cannot be fed from a bronze table that leaves its sequence out. It gets the changes that bronze was
 * given instead, through a table of the pipeline's own.
 */
function withChangesFor(silver: LoadStep, bronze: LoadStep): LoadStep[] {
  const sequence = silver.upsert?.sequenceBy?.toLowerCase().split(/\s*,\s*/) ?? [];
  const isLeftOut = bronze.upsert?.except.some((name) => sequence.includes(name.toLowerCase()));
  const isComputed = silver.select?.some(({ sql }) => {
    const item = parseSelectItem(sql);
    return item.kind === "expression" && sequence.includes(item.name.toLowerCase()) && sql.trim() !== item.name;
  });
  if (!bronze.isDltMeta || !isLeftOut || isComputed || bronze.source.isSnapshots || silver.source.isSnapshots)
    return [silver];
  const target = { name: ownTableName("rows", bronze.target), properties: OWN_PROPERTIES };
  const rules = bronze.rules.filter(({ action }) => action !== "expect_or_quarantine");
  return [
    { ...bronze, target, rules, quarantine: undefined, upsert: undefined },
    { ...silver, source: { kind: "table", table: { name: target.name }, skipChangeCommits: false } },
  ];
}

async function withAppendFlows(fields: SpecObject, step: LoadStep): Promise<LoadStep> {
  const appends = await readAppendFlows(fields, step.layer);
  if (appends && (step.source.isSnapshots || step.overwritesPartitions)) {
    fields.fail(
      `${step.layer}_append_flows`,
      "cannot add to a table whose rows are replaced by snapshot or partition.",
    );
  }
  if (!fields.isDltMeta) return { ...step, appends };
  // DLT-META makes no quarantine table for snapshots.
  const rules = step.rules.filter(({ action }) => action !== "expect_or_quarantine");
  return { ...step, ...(step.source.isSnapshots && { rules, quarantine: undefined }), appends, isDltMeta: true };
}

function skipsChanges(fields: SpecObject): boolean {
  const reader = fields.child("silver_reader_options");
  const skips = reader.boolean("skipChangeCommits");
  reader.finishStrictly(["maxFilesPerTrigger", "maxBytesPerTrigger"]);
  return skips ?? false;
}

async function transformationOf(fields: SpecObject): Promise<SpecObject | undefined> {
  const name = "silver_transformation_json_{env}";
  const entries = await fields.objectsIn(name, "array");
  if (!entries) return undefined;
  const table = fields.required("silver_table");
  const names = entries.map((entry) => entry.required("target_table"));
  const own = entries.filter((_, i) => names[i].toLowerCase() === table.toLowerCase());
  if (own.length === 1) return own[0];
  const hint = own.length === 0 ? ` ${suggest(table, names)}` : "";
  return fields.fail(
    name,
    `the file must have one entry whose target_table is "${table}", and has ${own.length}.${hint}`,
  );
}

async function readGold(fields: SpecObject, identity: Identity): Promise<GoldStep> {
  const target = readTarget(fields, "gold");
  const sql = fields.required("gold_sql_{env}");
  const names = await tablesNamedIn(sql).catch((error: unknown) => {
    throw hasCode(error, "MISSING_PACKAGE")
      ? error
      : invalidSpec(fields.origin("gold_sql_{env}"), messageOf(error), error);
  });
  return { ...identity, layer: "gold", target, sql, reads: names.map((name) => name.toLowerCase()) };
}
