// A pipeline as one environment sees it, with every file that it names read in: one step for each table that it fills.

import { createHash } from "node:crypto";
import { posix } from "node:path";
import type { Properties } from "../../log/actions.js";
import { DEFAULT_DATABASE, isOwnCatalog, type NameDefaults } from "../catalog/catalog.js";
import type { ReadFilesOptions } from "../ingest/index.js";

/** The database of the pipeline's own tables. */
export const OWN_DATABASE = "pipeline";

export const DIALECTS = ["deltalog", "dlt-meta"] as const;

/** Whose meaning a pipeline's files have, where deltalog's and DLT-META's differ. */
export type PipelineDialect = "deltalog" | "dlt-meta";

/**
 * A table's stage in a flow, from raw rows to the results of queries.
 * @inline
 */
export type Layer = "bronze" | "silver" | "gold";

/** What a rule can do with a row that fails it: keep it, drop it, quarantine it, or stop the run. */
export const ACTIONS = ["expect", "expect_or_drop", "expect_or_quarantine", "expect_or_fail"] as const;

/** SQL, and the file and field that it came from. */
export interface Clause {
  /** The text as the file has it, not yet parsed. */
  readonly sql: string;
  /** The file and field, for error messages. */
  readonly origin: string;
}

/** A data quality rule: a condition on rows, and what becomes of those that fail it. */
export interface Rule extends Clause {
  /** Its key in the rules file. */
  readonly name: string;
  /** The section of the rules file that lists it. */
  readonly action: (typeof ACTIONS)[number];
}

export interface TableName {
  /** "table", "database.table" or "catalog.database.table", in lower case. */
  readonly name: string;
  /** Where it is, if not in the warehouse. */
  readonly path?: string;
}

/** The one name of a table: in lower case, without the warehouse's own catalog, and with any database but "default". */
export function plainName(name: string, defaults: NameDefaults): string {
  const parts = name.toLowerCase().split(".");
  if (parts.length === 3 && isOwnCatalog(parts[0], defaults)) parts.shift();
  if (parts.length === 1) parts.unshift(defaults.database);
  const isImplied = parts.length === 2 && parts[0] === DEFAULT_DATABASE && defaults.database === DEFAULT_DATABASE;
  return isImplied ? parts[1] : parts.join(".");
}

/** The name for a table that the pipeline keeps on behalf of another. */
export function ownTableName(kind: "changes" | "rows", { name }: TableName): string {
  const hash = createHash("sha256").update(name).digest("hex").slice(0, 8);
  return `${OWN_DATABASE}.${kind}_${name.replaceAll(".", "_").slice(-60)}_${hash}`;
}

/** The rows of such a table may have column names that only a mapped table can hold. */
export const OWN_PROPERTIES: Properties = { "delta.columnMapping.mode": "name" };

/** Whether a source means this target: by its path if it has one, and otherwise by its name. */
export function refersTo(source: TableName, target: TableName): boolean {
  if (source.path === undefined) return source.name === target.name;
  return target.path !== undefined && posix.join(source.path, ".") === posix.join(target.path, ".");
}

export interface Target extends TableName {
  readonly partitionBy?: readonly string[];
  readonly properties?: Properties;
  readonly clusterBy?: readonly string[];
  /** Whether the table is made without a partition or clustering column that its rows lack. */
  readonly skipsAbsentLayoutColumns?: true;
}

export interface MetadataColumn {
  readonly name: string;
  /** A field of the `_metadata` struct. Without it, the whole struct. */
  readonly part?: string;
}

export interface FileOrigin {
  readonly kind: "files";
  readonly path: string;
  readonly options: ReadFilesOptions;
  /** A glob that a file's own name must match. */
  readonly nameFilter?: string;
  readonly metadata?: readonly MetadataColumn[];
  /** Each snapshot is at `path` with its number after it. */
  readonly isSnapshots?: true;
}

export interface TableOrigin {
  readonly kind: "table";
  readonly table: TableName;
  readonly skipChangeCommits: boolean;
  /** Each run takes all the rows of the latest version. */
  readonly isSnapshots?: true;
}

/** One more source of a step's table. */
export interface AppendFlow {
  readonly name: string;
  readonly source: FileOrigin | TableOrigin;
  /** Whether only its first batch is taken. */
  readonly once?: boolean;
}

/** Some of a table's columns. With neither list, all of them. */
export interface ColumnChoice {
  readonly only?: readonly string[];
  readonly except?: readonly string[];
}

/** As a `ColumnChoice`, it gives the columns that the table gets. */
export interface Upsert extends ColumnChoice {
  readonly keys: readonly string[];
  /** Column names with commas between them. Only snapshots may have none. */
  readonly sequenceBy?: string;
  readonly deletes?: Clause;
  readonly except: readonly string[];
  /** Whether a null leaves the value that the key had. Undefined if the flow does not say. */
  readonly ignoresNulls?: boolean;
  readonly origin: string;
  /** For SCD type 2, the columns whose change starts a new version. */
  readonly history?: ColumnChoice;
  readonly truncates?: Clause;
  /** The changes for which it is not true are passed over. */
  readonly where?: Clause;
  /** The columns in which a null leaves the value that the key had, whatever `ignoresNulls` says. */
  readonly ignoresNullsIn?: ColumnChoice;
  readonly once?: true;
  /** Each batch holds all the keys that there are. */
  readonly isSnapshots?: true;
}

interface StepBase {
  readonly flow: string;
  readonly group?: string;
  readonly target: Target;
}

export interface LoadStep extends StepBase {
  readonly layer: "bronze" | "silver";
  readonly source: FileOrigin | TableOrigin;
  readonly select?: readonly Clause[];
  readonly where: readonly Clause[];
  readonly rules: readonly Rule[];
  readonly quarantine?: Target;
  readonly overwritesPartitions: boolean;
  readonly upsert?: Upsert;
  readonly appends?: readonly AppendFlow[];
  readonly isDltMeta?: true;
}

export interface GoldStep extends StepBase {
  readonly layer: "gold";
  readonly sql: string;
  /** The names that the SQL reads from, in lower case. */
  readonly reads: readonly string[];
}

export type PipelineStep = LoadStep | GoldStep;

export function targetsOf(step: PipelineStep): Target[] {
  return step.layer !== "gold" && step.quarantine ? [step.target, step.quarantine] : [step.target];
}
