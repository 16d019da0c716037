// What the names in one statement stand for.

import { UsageError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { FOLDER_DEFAULTS, isOwnCatalog, type NameDefaults } from "../catalog/catalog.js";
import { openLog, type OpenOptions } from "../context.js";
import type { Sql } from "../expressions/sql-tag.js";
import { asksForLatest, type VersionOptions } from "../scan/time-travel.js";
import type { Snapshot } from "../snapshot.js";
import { DeltaTable } from "../table.js";
import type { Warehouse } from "../warehouse/warehouse.js";
import type { DryRun } from "./dry-run.js";
import type { TableName } from "./parser/query-tree.js";

/** What an unqualified name is looked up in. */
export interface Namespace {
  readonly database: string;
  /** By name in lower case. */
  readonly views: ReadonlyMap<string, View>;
}

/** A temporary view. */
export interface View {
  readonly name: string;
  readonly columns: readonly string[] | undefined;
  readonly query: Sql;
  /** The database that was in use when it was made. */
  readonly database: string;
}

interface Surroundings {
  /** Undefined if only paths can be named. */
  readonly warehouse: Warehouse | undefined;
  readonly openOptions: OpenOptions;
  readonly dryRun: DryRun | undefined;
  readonly maxSortBytes: number | undefined;
  readonly signal: AbortSignal | undefined;
}

export class StatementTables {
  readonly openOptions: OpenOptions;
  readonly timeZone: string;
  readonly maxSortBytes: number | undefined;
  readonly signal: AbortSignal | undefined;

  constructor(
    private readonly surroundings: Surroundings,
    readonly namespace: Namespace,
    /** The statement's one moment. */
    readonly now = Date.now(),
    /** However often a statement names a table, it sees one version of it. By URL. */
    private readonly latest = new Map<string, Promise<Snapshot>>(),
    /** The views whose text is being read. */
    private readonly enclosing: readonly View[] = [],
  ) {
    this.openOptions = surroundings.openOptions;
    this.timeZone = surroundings.openOptions.timeZone ?? "UTC";
    this.maxSortBytes = surroundings.maxSortBytes;
    this.signal = surroundings.signal;
  }

  get warehouse(): Warehouse {
    if (this.surroundings.warehouse) return this.surroundings.warehouse;
    throw new UsageError(
      "INVALID_OPTION",
      "A table or database is named, so give --warehouse. Without it, write delta.`PATH`.",
    );
  }

  private get defaults(): NameDefaults {
    return this.surroundings.warehouse?.defaults ?? FOLDER_DEFAULTS;
  }

  get hasWarehouse(): boolean {
    return this.surroundings.warehouse !== undefined;
  }

  /** For the names in a view's query. */
  inside(view: View): StatementTables {
    if (this.enclosing.some(({ name }) => name.toLowerCase() === view.name.toLowerCase())) {
      throw new UsageError(
        "INVALID_QUERY",
        `The view "${view.name}" reads from itself. Put the database before a table of that name.`,
      );
    }
    const namespace = { ...this.namespace, database: view.database };
    return new StatementTables(this.surroundings, namespace, this.now, this.latest, [...this.enclosing, view]);
  }

  view(name: TableName): View | undefined {
    return name.length === 1 ? this.namespace.views.get(name[0].toLowerCase()) : undefined;
  }

  /** The path in delta.`PATH`. */
  pathOf(name: TableName): string | undefined {
    return name.length === 2 && name[0].toLowerCase() === "delta" && /[/\\.:]/.test(name[1]) ? name[1] : undefined;
  }

  /** The names that may stand before one of the table's columns. */
  qualified(name: TableName): TableName {
    const { catalog } = this.defaults;
    return name.length === 1
      ? [catalog, this.namespace.database, ...name]
      : name.length === 2
        ? [catalog, ...name]
        : name;
  }

  /** The name in the warehouse, or else the path. */
  label(name: TableName): string {
    const path = this.pathOf(name);
    if (path !== undefined) return path;
    if (name.some((part) => part.includes("."))) {
      throw new UsageError(
        "INVALID_SCHEMA_OR_RELATION_NAME",
        `"${name.join(".")}" has a dot inside backticks. Quote each part by itself.`,
      );
    }
    const [catalog, database, ...rest] = this.qualified(name);
    const { defaults } = this;
    if (!isOwnCatalog(catalog, defaults)) return name.join(".");
    return (database.toLowerCase() === defaults.database ? rest : [database, ...rest]).join(".");
  }

  /** A table that exists. */
  async open(name: TableName): Promise<DeltaTable> {
    if (this.view(name))
      throw new UsageError("INVALID_QUERY", `"${name[0]}" is a temporary view, and this needs a table.`);
    const path = this.pathOf(name);
    if (path === undefined) return this.warehouse.table(this.label(name));
    return DeltaTable.ofLog(await this.logAtPath(path), this.openOptions);
  }

  async snapshot(name: TableName, version: VersionOptions = {}): Promise<Snapshot> {
    const table = await this.open(name);
    if (!asksForLatest(version)) return table.snapshot(version);
    const snapshot = this.latest.get(table.url) ?? table.snapshot();
    this.latest.set(table.url, snapshot);
    return snapshot;
  }

  /** There need be no table yet. */
  logAtPath(path: string, { mayCreate = false } = {}): Promise<DeltaLog> {
    return openLog(path, this.openOptions, { mayCreate, rehearsal: this.surroundings.dryRun });
  }
}
