// The rows of a statement's query, from the evaluator or from Spark.

import { SchemaError } from "../../../common/errors.js";
import type { DataType, StructType } from "../../../log/schema/types.js";
import type { Literal } from "../../../log/skipping/expression-tree.js";
import { asNullable } from "../../../log/schema/compare-types.js";
import { cast } from "../../expressions/cast.js";
import type { Sql } from "../../expressions/sql-tag.js";
import type { Scan } from "../../scan/scan.js";
import { typeSql } from "../../spark/input/casts.js";
import { nameSql } from "../../spark/quote.js";
import { literalSql } from "../../warehouse/partition-filter.js";
import { parseQuery } from "../parser/queries.js";
import type { Query } from "../parser/query-tree.js";
import { forSpark } from "../query/for-spark.js";
import { Planner } from "../query/planner.js";
import { newField, projected } from "../query/relation.js";
import { schemaOf, toScan } from "../query/sources.js";
import type { RunContext } from "./context.js";

/** One column of the rows that a statement hands on. */
export interface ColumnPick {
  readonly name: string;
  /** A position among the query's columns, or a constant. */
  readonly from: number | Literal;
  /** The column's own type, with other names for its fields. */
  readonly renamed?: DataType;
  /** It is converted as for storing in a column of this type. */
  readonly storedAs?: DataType;
}

export interface QueryRows {
  /** Two columns may have one name. */
  readonly schema: StructType;
  scan(picks: readonly ColumnPick[]): Scan;
}

/** `adapt` may change a query that runs here. */
export async function queryRows(
  text: Sql,
  context: RunContext,
  adapt = (query: Query): Query => query,
): Promise<QueryRows> {
  const { tables, engine } = context;
  const { signal, timeZone } = tables;
  if (engine) {
    const { query, snapshots } = await forSpark(text, tables);
    const options = { tables: snapshots, timeZone, signal };
    const schema = await engine.sql(query, options).schema();
    const ids = schema.fields.map((_, i) => `c${i}`);
    const scan = (picks: readonly ColumnPick[]): Scan => {
      const list = picks.map(({ name, from, renamed, storedAs }) => {
        const value = typeof from === "number" ? ids[from] : literalSql(from.type, from.value).text;
        // A cast pairs a struct's fields by position, so a nested value is left for the write to convert by name.
        const type = typeof storedAs === "string" ? storedAs : renamed;
        return `${type === undefined ? value : `CAST(${value} AS ${typeSql(asNullable(type))})`} AS ${nameSql(name)}`;
      });
      return engine.sql(`SELECT ${list.join(", ")} FROM (${query}\n) AS query (${ids.join(", ")})`, options);
    };
    return { schema, scan };
  }

  const planner = Planner.over(text, tables);
  const rows = await planner.plan(adapt(parseQuery(text)));
  const schema = schemaOf(rows);
  const scan = (picks: readonly ColumnPick[]): Scan => {
    const columns = picks.map(({ from, renamed, storedAs }) => {
      if (typeof from !== "number") return { field: newField(from.type), value: from };
      const { type, metadata } = schema.fields[from];
      const own = { kind: "column", type: renamed ?? type, path: [rows.columns[from].id] } as const;
      const value = storedAs === undefined ? own : cast(own, asNullable(storedAs), planner.binder.context, "store");
      return { field: newField(value.type, storedAs === undefined ? metadata : {}), value };
    });
    const named = picks.map(({ name }, i) => ({ name, id: columns[i].field.name, owner: [] }));
    return toScan({ relation: projected(rows.relation, columns), columns: named }, signal);
  };
  return { schema, scan };
}

/** Every column as it is. A name that is already taken gets a number, since a row has one value for each name. */
export function allColumns(rows: QueryRows): Scan {
  const taken = new Set<string>();
  const given = new Set(rows.schema.fields.map(({ name }) => name.toLowerCase()));
  const picks = rows.schema.fields.map(({ name: own }, from) => {
    let name = own;
    for (let n = 1; taken.has(name.toLowerCase()) || (name !== own && given.has(name.toLowerCase())); n++)
      name = `${own}_${n}`;
    taken.add(name.toLowerCase());
    return { name, from };
  });
  return rows.scan(picks);
}

export function assertDistinctNames(names: readonly string[]): void {
  const lower = names.map((name) => name.toLowerCase());
  const twice = names.find((_, i) => lower.indexOf(lower[i]) < i);
  if (twice !== undefined)
    throw new SchemaError("DELTA_DUPLICATE_COLUMNS_FOUND", `The column "${twice}" is given twice.`);
}
