// The steps of a plan that DuckDB runs: matching, grouping and ordering rows. It is only handed finished values of one
// type, so none of its own rules for casts, arithmetic or functions applies.

import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { asNullable } from "../../../log/schema/compare-types.js";
import { type DataType, field, struct, type StructField } from "../../../log/schema/types.js";
import type { Batch } from "../../../log/values/column.js";
import { selectColumns } from "../../columns/batch.js";
import { nullColumn } from "../../columns/constant.js";
import { BATCHES } from "../../columns/input.js";
import { Scan } from "../../scan/scan.js";
import { query } from "../../sql/query.js";
import { identifier } from "../../sql/text.js";
import { duckdbType } from "../../sql/types.js";
import { DeltaTable, writeDelta } from "../../table.js";
import { idsOf, type Relation } from "./relation.js";

export interface DuckdbStep {
  /** The SQL calls these t0, t1 and so on. Each also has the column `n`, which numbers its rows. */
  readonly inputs: readonly Relation[];
  /** The columns of the inputs that the SQL names. */
  readonly needed: readonly string[];
  readonly outputs: readonly { readonly field: StructField; readonly sql: string }[];
  /** From the word FROM on. */
  readonly from: string;
  readonly signal: AbortSignal | undefined;
}

export async function* runOnDuckdb({ inputs, needed, outputs, from, signal }: DuckdbStep): AsyncGenerator<Batch, void> {
  const folder = await mkdtemp(join(tmpdir(), "deltalog-exec-"));
  try {
    const tables: Record<string, DeltaTable> = {};
    for (const [i, input] of inputs.entries()) {
      const location = join(folder, `t${i}`);
      await writeDelta(location, numbered(input, needed), {
        signal,
        properties: { "delta.dataSkippingNumIndexedCols": "0" },
      });
      tables[`t${i}`] = await DeltaTable.open(location);
    }
    const list = outputs.map(({ field, sql }, i) => `CAST(${sql} AS ${duckdbType(field.type)}) AS o${i}`);
    const result = await query(`SELECT ${[...list, "true AS present"].join(", ")} ${from}`, { tables, signal })[
      BATCHES
    ]();
    const schema = struct(outputs.map(({ field }) => field));
    for await (const { length, columns } of result.batches) {
      // DuckDB has no void, and gives an INTEGER for it.
      yield {
        schema,
        length,
        columns: schema.fields.map(({ type }, i) => (type === "void" ? nullColumn(type, length) : columns[i])),
      };
    }
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function numbered(input: Relation, needed: readonly string[]): Scan {
  const fields = input.fields.filter(({ name }) => needed.includes(name));
  const schema = struct([...fields.map(({ name, type }) => field(name, asNullable(type))), field("n", "long")]);
  async function* batches(): AsyncGenerator<Batch, void> {
    let next = 0n;
    for await (const batch of input.batches(idsOf(fields))) {
      const { length, columns } = selectColumns(batch, idsOf(fields));
      const values = new BigInt64Array(length);
      for (let row = 0; row < length; row++) values[row] = next++;
      yield { schema, length, columns: [...columns, { layout: "int64", length, validity: null, values }] };
    }
  }
  return new Scan(() => Promise.resolve({ schema, batches }));
}

/** Columns that are handed on as they are. */
export function passedOn(fields: readonly StructField[], wanted: readonly string[]): DuckdbStep["outputs"] {
  return fields.filter(({ name }) => wanted.includes(name)).map((field) => ({ field, sql: field.name }));
}

/** A value that DuckDB orders as Spark orders this one. Inside a struct or an array, Spark puts null first. */
export function orderedAsInSpark(value: string, type: DataType, depth = 0): string {
  if (typeof type === "string" || type.type === "map") return value;
  const member = (sql: string, own: DataType): string =>
    `(${sql} IS NOT NULL), ${orderedAsInSpark(sql, own, depth + 1)}`;
  if (type.type === "array")
    return `list_transform(${value}, lambda e${depth}: row(${member(`e${depth}`, type.elementType)}))`;
  const members = type.fields.map(({ name, type: own }) => member(`(${value}).${identifier(name)}`, own));
  return `CASE WHEN ${value} IS NOT NULL THEN row(${members.join(", ")}) END`;
}
