// Running a query: plan it over empty tables, replace each by a view of what the plan needs of the real one,
// and read the result back.

import { stat } from "node:fs/promises";
import { basename, dirname } from "node:path";
import type { DuckDBType, DuckDBValue } from "@duckdb/node-api";
import { ExpressionError, hasCode, NotFoundError, UsageError } from "../../common/errors.js";
import { suggest } from "../../common/suggest.js";
import { traceItems, traceOperation } from "../../common/telemetry.js";
import { field, struct, type StructField, type StructType } from "../../log/schema/types.js";
import type { Batch } from "../../log/values/column.js";
import { isWellFormed } from "../../log/values/text.js";
import { checkTimeZone } from "../../log/values/time-zone.js";
import { Timestamp } from "../columns/timestamp.js";
import { aName, aSignal, checkOptions, isRecord, must, type OptionChecks } from "../options.js";
import { readParquet } from "../parquet/read.js";
import { Scan, type ScanPlan } from "../scan/scan.js";
import type { Snapshot } from "../snapshot.js";
import { resolveLocation } from "../storage/resolve.js";
import type { DeltaTable } from "../table.js";
import { someTables } from "../warehouse/named-tables.js";
import { Warehouse } from "../warehouse/warehouse.js";
import { withCatalogNamesQuoted } from "./catalog-names.js";
import { trimConstants } from "./chars.js";
import { type Api, Database } from "./database.js";
import { type DirectFile, localFiles, verifyPages } from "./direct-files.js";
import { neededPart } from "./needed-files.js";
import { assertOnlyReads, withTrueCatalog } from "./other-statements.js";
import { tableReads } from "./plan.js";
import { type NamedTable, namesIn, pinTables } from "./tables.js";
import { asSubquery, identifier, duckdbLiteral } from "./text.js";
import { deltaType, toFile, duckdbType } from "./types.js";
import { tableView } from "./view.js";

/** What a `$name` in a query can stand for. It is bound as a value, and never becomes syntax. */
export type QueryValue = null | boolean | number | bigint | string | Date | Uint8Array;

/** The options of `query`. Give `tables` or `warehouse` to say what the query's names mean. */
export interface QueryOptions {
  /** What the query's names mean: a table's latest version, or a snapshot. A name may be "database.table". */
  readonly tables?: Readonly<Record<string, DeltaTable | Snapshot>>;
  /** Where any other name is looked up. */
  readonly warehouse?: Warehouse;
  /** The value of each `$name` in the query. */
  readonly values?: Readonly<Record<string, QueryValue>>;
  /** The zone in which timestamps are parsed and taken apart. Default: the one that the tables were opened with. */
  readonly timeZone?: string;
  /** Interrupts the query, which then fails with `ABORTED`. */
  readonly signal?: AbortSignal;
}

function isValue(value: unknown): boolean {
  if (typeof value === "string") return isWellFormed(value);
  if (typeof value === "bigint") return BigInt.asIntN(128, value) === value;
  if (value instanceof Date) return !Number.isNaN(value.getTime());
  return value === null || value instanceof Uint8Array || typeof value === "boolean" || typeof value === "number";
}

const queryChecks: OptionChecks<QueryOptions> = {
  tables: someTables,
  warehouse: must("a Warehouse", (value) => value instanceof Warehouse),
  values: must(
    "an object of nulls, booleans, numbers, bigints, strings, Dates and Uint8Arrays",
    (value) => isRecord(value) && Object.values(value).every(isValue),
  ),
  timeZone: aName,
  signal: aSignal,
};

interface Query {
  /** The query, ready to be used as a subquery. */
  readonly text: string;
  readonly tables: readonly NamedTable[];
  readonly values: readonly QueryValue[];
  readonly timeZone: string;
}

interface Job extends Query {
  /** The query with the result's types. */
  readonly select: string;
  readonly schema: StructType;
  readonly hugeIntColumns: readonly string[];
  /** The files that DuckDB may read itself. The rows of any other are copied for it. */
  readonly dataFiles: readonly string[];
  readonly signal: AbortSignal | undefined;
}

/**
 * Runs one query in DuckDB's dialect. The result's first use fixes the tables' versions; each use runs the query again.
 * @example
 * const text = "SELECT sum(price) AS total FROM sales WHERE id > $id";
 * const [{ total }] = await query(text, { tables: { sales: table }, values: { id: 1 } }).toRows();
 * console.log(total); // => 50
 */
export function query(sql: string, options: QueryOptions = {}): Scan {
  return new Scan(() => traceOperation("planQuery", "", async () => planQuery(sql, options)));
}

/** The names that a query reads from. */
export function tablesNamedIn(sql: string): Promise<string[]> {
  return withDatabase(undefined, async (database) => namesIn(database, await withCatalogNamesQuoted(database, sql)));
}

async function withDatabase<T>(signal: AbortSignal | undefined, use: (database: Database) => Promise<T>): Promise<T> {
  const database = await Database.open(signal);
  try {
    return await use(database);
  } finally {
    await database.close();
  }
}

function planQuery(sql: string, options: QueryOptions): Promise<ScanPlan> {
  checkOptions("query", options, queryChecks);
  if (typeof sql !== "string" || sql.includes("\0")) {
    throw new UsageError(
      "INVALID_ARGUMENT",
      'A query is a string of SQL. To bind values, write $name and give "values".',
    );
  }
  const { values = {}, warehouse, signal } = options;
  assertOnlyReads(sql);
  return withDatabase(signal, async (database) => {
    if (warehouse) sql = await withTrueCatalog(sql, warehouse, Object.keys(options.tables ?? {}));
    const quoted = await withCatalogNamesQuoted(database, sql);
    const names = await namesIn(database, quoted);
    const tables = await pinTables(names, options.tables ?? {}, warehouse);
    const schemas = tables.map(({ snapshot }) => snapshot.schema);
    const text = await trimConstants(database, asSubquery(quoted, Object.keys(values)), schemas, Object.values(values));
    const planned = { text, tables, values: Object.values(values), timeZone: zoneOf(tables, options.timeZone) };
    await declare(database, planned);
    const columns = await database.columnsOf(`SELECT * FROM (${text})`).catch(async (error: unknown) => {
      const missing = hasCode(error, "INVALID_QUERY") && /Table with name "?(.*?)"? does not exist/.exec(error.message);
      if (!missing) throw error;
      const name = names.find((full) => full.endsWith(`.${missing[1]}`)) ?? missing[1];
      const known = [...Object.keys(options.tables ?? {}), ...((await warehouse?.listTables()) ?? [])];
      throw new NotFoundError("TABLE_NOT_FOUND", `The query was given no table "${name}". ${suggest(name, known)}`);
    });
    const schema = struct(columns.map(({ name, type }) => field(name, deltaType(database.api, type, name))));
    const hugeIntColumns = columns.filter(({ type }) => /\bHUGEINT\b/.test(String(type))).map(({ name }) => name);
    const named = new Set(names.map((name) => name.toLowerCase().split(".").at(-1)));
    const used = tables.filter(({ name }) => named.has(name.toLowerCase().split(".").at(-1)));
    const reads = used.flatMap(({ snapshot }) => snapshot.reads);
    const select = resultOf(text, schema);
    // A database must be told when it opens which files it may read. This one may read none, so the query names none.
    const plan = await tableReads(database, select);
    const dataFiles: string[][] = [];
    for (const table of tables) dataFiles.push(await localFiles(await neededPart(database, table, plan)));
    const job = { ...planned, select, schema, hugeIntColumns, dataFiles: dataFiles.flat(), signal };
    const url = [...new Set(used.map(({ snapshot }) => snapshot.log.folder.url))].join(" ");
    return {
      schema,
      signal,
      reads,
      batches: () => traceItems("operation", { name: "query", url }, () => resultBatches(job)),
    };
  });
}

function zoneOf(tables: readonly NamedTable[], given: string | undefined): string {
  const zones = [...new Set(given === undefined ? tables.map(({ snapshot }) => snapshot.log.timeZone) : [given])];
  if (zones.length > 1) {
    throw new UsageError(
      "INVALID_OPTION",
      `The tables were opened in different time zones (${zones.join(", ")}). Give the query its own "timeZone".`,
    );
  }
  const [zone = "UTC"] = zones;
  checkTimeZone(zone);
  return zone;
}

const pathOf = ({ schema, name }: NamedTable): string => `memory.${identifier(schema)}.${identifier(name)}`;

async function declare(database: Database, { tables, values, timeZone }: Query): Promise<void> {
  // One transaction, so that now() is the same when files are chosen as when rows are.
  await database.run(`SET GLOBAL TimeZone = ${duckdbLiteral(timeZone)}; BEGIN`);
  for (const [i, value] of values.entries()) {
    const [bound, type] = boundValue(database.api, value);
    await database.run(`SET VARIABLE "value ${i}" = $1`, [bound], type && [type]);
  }
  for (const table of tables) {
    const columns = table.snapshot.schema.fields.map(({ name, type }) => `${identifier(name)} ${duckdbType(type)}`);
    await database.run(`CREATE SCHEMA IF NOT EXISTS memory.${identifier(table.schema)}`);
    await database.run(`CREATE TABLE ${pathOf(table)} (${columns.join(", ")})`);
  }
}

function boundValue(api: Api, value: QueryValue): [DuckDBValue, DuckDBType?] {
  if (value instanceof Uint8Array) return [api.blobValue(value)];
  if (value instanceof Date) {
    return [api.timestampTZValue(value instanceof Timestamp ? value.micros : BigInt(value.getTime()) * 1000n)];
  }
  if (typeof value === "number") return Number.isSafeInteger(value) ? [BigInt(value), api.BIGINT] : [value, api.DOUBLE];
  return typeof value === "bigint" && BigInt.asIntN(64, value) === value ? [value, api.BIGINT] : [value];
}

async function* resultBatches(job: Job): AsyncGenerator<Batch, void> {
  const { schema, signal } = job;
  const { database, path } = await writeResult(job).catch((error: unknown) => {
    // DuckDB may have failed on a deleted row, or on a file that our reader can either read or say what is wrong with.
    if (job.dataFiles.length > 0 && error instanceof ExpressionError) return writeResult({ ...job, dataFiles: [] });
    throw error;
  });
  try {
    const folder = await resolveLocation(dirname(path), {});
    const file = { storage: folder.storage, path: `${folder.path}/${basename(path)}`, size: (await stat(path)).size };
    const stored = struct(schema.fields.map(({ type }, i) => field(`c${i}`, type)));
    for await (const { batch } of readParquet(file, { schema: stored, signal })) yield { ...batch, schema };
  } finally {
    await database.close();
  }
}

/** Runs the query into a Parquet file, which lasts until the caller closes the database. */
async function writeResult(job: Job): Promise<{ database: Database; path: string }> {
  const { select, hugeIntColumns } = job;
  const database = await Database.open(job.signal, job.dataFiles);
  try {
    await declare(database, job);
    const unverified = await replaceTablesByViews(database, job);
    const path = database.newFile();
    const running = database.run(`COPY (${select}) TO ${duckdbLiteral(path)} (FORMAT parquet)`);
    const [ran, verified] = await Promise.allSettled([running, verifyPages(unverified, job.signal)]);
    if (verified.status === "rejected") throw verified.reason;
    if (ran.status === "rejected") {
      const error: unknown = ran.reason;
      throw hugeIntColumns.length > 0 && hasCode(error, "CAST_INVALID_INPUT") && /INT128.*INT64/s.test(error.message)
        ? overflow(hugeIntColumns, error)
        : error;
    }
    database.stop();
    return { database, path };
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** The query with exactly Delta's types, as the columns c0, c1, ... */
function resultOf(text: string, { fields }: StructType): string {
  const each = (spell: (field: StructField, i: number) => string): string => fields.map(spell).join(", ");
  const typed = each(({ type }, i) => `CAST(result.c${i} AS ${duckdbType(type)}) AS c${i}`);
  const stored = each(({ name, type }, i) => `${toFile(`typed.c${i}`, type, name)} AS c${i}`);
  return `SELECT ${stored} FROM (SELECT ${typed} FROM (${text}) AS result(${each((_, i) => `c${i}`)})) AS typed`;
}

/** Plans again, since now() has moved on. Gives the files that DuckDB will read itself. */
async function replaceTablesByViews(database: Database, { tables, select, dataFiles }: Job): Promise<DirectFile[]> {
  const plan = await tableReads(database, select);
  const allowed = new Set(dataFiles);
  const direct: DirectFile[][] = [];
  for (const table of tables) {
    const view = await tableView(database, await neededPart(database, table, plan), allowed);
    await database.run(`DROP TABLE ${pathOf(table)}; CREATE VIEW ${pathOf(table)} AS ${view.select}`);
    direct.push(view.direct);
  }
  return direct.flat();
}

function overflow(columns: readonly string[], cause: unknown): ExpressionError {
  const names = columns.map((name) => `"${name}"`).join(" or ");
  return new ExpressionError(
    "ARITHMETIC_OVERFLOW",
    `A HUGEINT in the column ${names} does not fit a long. Cast the column to DECIMAL(38, 0) in the query.`,
    { cause },
  );
}
