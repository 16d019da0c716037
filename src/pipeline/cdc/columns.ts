// The columns that an upsert names, found among those of its rows.

import { DataError } from "../../../common/errors.js";
import { NULL_FOLDER } from "../../../log/files/partitions.js";
import { findField, struct, type StructField, type StructType } from "../../../log/schema/types.js";
import type { Batch } from "../../../log/values/column.js";
import { utf8 } from "../../../log/values/text.js";
import { columnNamed, concatBatches } from "../../columns/batch.js";
import { bindExpression, bindPredicate } from "../../expressions/bind.js";
import { evaluate, matchMask } from "../../expressions/evaluate.js";
import { sql } from "../../expressions/sql-tag.js";
import { requireField } from "../../scan/plan.js";
import { checkingSpec, invalidSpec } from "../onboarding/fields.js";
import type { Clause, ColumnChoice, Upsert } from "../spec.js";
import type { RunClock } from "../transform-rows.js";

const ROWS_AT_ONCE = 131_072;

export interface UpsertColumns {
  readonly keys: readonly StructField[];
  readonly sequence: readonly StructField[];
  /** The columns that the table gets. */
  readonly stored: readonly StructField[];
}

/** With `isLenient`, a column that is to be left out need not be there. */
export function upsertColumns(upsert: Upsert, schema: StructType, isLenient = false): UpsertColumns {
  const find = (name: string): StructField => checkingSpec(upsert.origin, () => requireField(schema, name));
  const keys = upsert.keys.map(find);
  const { sequenceBy } = upsert;
  const names =
    sequenceBy === undefined ? [] : findField(schema, sequenceBy) ? [sequenceBy] : sequenceBy.split(/\s*,\s*/);
  const sequence = names.map(find);
  if (sequence.some(({ type }) => typeof type !== "string" || type === "variant")) {
    throw invalidSpec(`${upsert.origin}.sequence_by`, "must name a column whose values have an order.");
  }
  if (!isLenient) checkChoice(upsert, upsert.origin, schema);
  return { keys, sequence, stored: chosenFields(upsert, schema.fields) };
}

/** Throws if the choice names a column that is not there. */
export function checkChoice(choice: ColumnChoice | undefined, origin: string, schema: StructType): void {
  for (const name of choice?.only ?? choice?.except ?? []) checkingSpec(origin, () => requireField(schema, name));
}

export function chosenFields({ only, except }: ColumnChoice, fields: readonly StructField[]): StructField[] {
  const named = (only ?? except ?? []).map((name) => findField(struct(fields), name));
  return fields.filter((column) => named.includes(column) === (only !== undefined));
}

export function checkSequence(upsert: Upsert, sequence: readonly StructField[], rows: Batch): void {
  const missing = sequence.find(({ name }) => columnNamed(rows, name).validity?.includes(0));
  if (!missing) return;
  throw new DataError(
    "NULL_SEQUENCE",
    `${upsert.origin}.sequence_by: a row's ${missing.name} is null. Add a rule that drops or quarantines such rows.`,
  );
}

/** 1 for each row for which the condition is true. Without a condition, for none. */
export function rowsMatching(condition: Clause | undefined, rows: Batch, moment: RunClock): Uint8Array {
  if (!condition) return new Uint8Array(rows.length);
  const scope = { ...moment, schema: rows.schema };
  return matchMask(
    checkingSpec(condition.origin, () => bindPredicate(condition.sql, scope)),
    rows,
  );
}

/** The rows as they are once stored: the log cannot tell an empty partition value, or Hive's word for null, from null. */
export function asStored(rows: Batch, partitionColumns: readonly string[], moment: RunClock): Batch {
  const { schema } = rows;
  const partitions = partitionColumns.map((name) => findField(schema, name));
  const columns = schema.fields.map((column, i) => {
    if (!partitions.includes(column) || (column.type !== "string" && column.type !== "binary")) return rows.columns[i];
    const nulls = column.type === "string" ? ["", NULL_FOLDER] : [utf8(""), utf8(NULL_FOLDER)];
    const value = sql`nullif(nullif(${sql.identifier(column.name)}, ${nulls[0]}), ${nulls[1]})`;
    return evaluate(bindExpression(value, { ...moment, schema }), rows);
  });
  return { ...rows, columns };
}

/** Concatenates batches until each is as long as the rows it is grouped with, which keeps the total work linear. */
export async function* inLargeBatches(
  schema: StructType,
  batches: AsyncIterable<Batch>,
  held: () => number,
): AsyncGenerator<Batch, void> {
  const waiting: Batch[] = [];
  let length = 0;
  for await (const batch of batches) {
    waiting.push(batch);
    length += batch.length;
    if (length < Math.max(ROWS_AT_ONCE, held())) continue;
    yield concatBatches(schema, waiting.splice(0));
    length = 0;
  }
  if (length > 0) yield concatBatches(schema, waiting);
}
