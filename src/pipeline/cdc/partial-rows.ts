// Upserts whose rows give only what has changed. Bronze stores a missing key as null, so silver cannot tell the two apart.

import { DeltaError } from "../../../common/errors.js";
import { emitWarning } from "../../../common/warnings.js";
import { formatPath } from "../../../log/schema/ddl.js";
import { findField, isStruct, type DataType, type StructType } from "../../../log/schema/types.js";
import type { Batch, Column, Scalar } from "../../../log/values/column.js";
import { compareScalars } from "../../../log/values/compare.js";
import type { Groups } from "../../columns/group.js";
import type { InputBatch } from "../../columns/input.js";
import { childOf } from "../../columns/kernels.js";
import { isFilledIn, omittedAt } from "../../columns/omissions.js";
import { allRows, take } from "../../columns/take.js";
import { bindPredicate } from "../../expressions/bind.js";
import { matchMask } from "../../expressions/evaluate.js";
import { sql } from "../../expressions/sql-tag.js";
import type { Upsert } from "../spec.js";
import type { RunClock } from "../transform-rows.js";

/** One row for each key. */
export interface Combined {
  readonly rows: Batch;
  /** 1 where the key's last change deletes it. */
  readonly deletes: Uint8Array;
  /** 1 where any change deleted the key, so that nothing of the table's row may stay. */
  readonly restarts: Uint8Array;
}

/** Gives each column and field of a key the last value, other than null, that it has had since the key was deleted. */
export function combineChanges(
  changes: Batch,
  { groupOf, firstRows }: Groups,
  sequenceAt: (row: number) => Scalar,
  isDelete: Uint8Array,
): Combined {
  const sequences = Array.from({ length: changes.length }, (_, row) => sequenceAt(row));
  const order = allRows(changes.length).sort((a, b) => compareScalars(sequences[a], sequences[b]) || a - b);
  const newest = firstRows.slice();
  const lastDelete = new Int32Array(firstRows.length).fill(-1);
  order.forEach((row, place) => {
    newest[groupOf[row]] = row;
    if (isDelete[row]) lastDelete[groupOf[row]] = place;
  });
  const sinceDelete = order.filter((row, place) => place > lastDelete[groupOf[row]]);

  const lastGiven = (column: Column, type: DataType): Column => {
    const picked = newest.slice();
    for (const row of sinceDelete) if (column.validity?.[row] !== 0) picked[groupOf[row]] = row;
    const values = take(column, picked);
    if (!isStruct(type) || column.layout !== "struct" || values.layout !== "struct") return values;
    return { ...values, children: type.fields.map((inner, i) => lastGiven(childOf(column, i), inner.type)) };
  };
  const { schema } = changes;
  const columns = schema.fields.map(({ type }, i) => lastGiven(changes.columns[i], type));
  return {
    rows: { schema, length: newest.length, columns },
    deletes: Uint8Array.from(newest, (row) => isDelete[row]),
    restarts: Uint8Array.from(lastDelete, (place) => Number(place >= 0)),
  };
}

/** For a merge: the source's value, with the target's wherever it or a field of it is null. */
export function sourceOrTarget(path: readonly string[], type: DataType): string {
  const quoted = path.map((name) => String(sql.identifier(name))).join(".");
  if (!isStruct(type)) return `coalesce(source.${quoted}, target.${quoted})`;
  const fields = type.fields.map(
    ({ name, type: inner }) => `${String(sql`${name}`)}, ${sourceOrTarget([...path, name], inner)}`,
  );
  return `CASE WHEN source.${quoted} IS NOT NULL OR target.${quoted} IS NOT NULL THEN named_struct(${fields.join(", ")}) END`;
}

/** For rows on their way into the bronze `table`: warns, and gives true, if one that is no delete lacks a key. */
export function warnOfAbsentKey(
  upsert: Upsert,
  rows: InputBatch,
  table: StructType | undefined,
  moment: RunClock,
): boolean {
  const isDelete = likelyDeletes(upsert, rows, moment);
  if (!isDelete.includes(0)) return false;
  const absentIn = (path: readonly string[], type: DataType): (readonly string[])[] => {
    const isGone = !findField(rows.schema, path[0]);
    if (isGone || omittedAt(rows.omitted, path)?.some((absent, row) => absent > isDelete[row])) return [path];
    return isStruct(type) ? type.fields.flatMap((inner) => absentIn([...path, inner.name], inner.type)) : [];
  };
  const except = new Set(upsert.except.map((name) => name.toLowerCase()));
  const path = [...rows.schema.fields, ...(table?.fields ?? [])]
    .filter(({ name }) => !except.has(name.toLowerCase()))
    .filter((column) => !isFilledIn((table && findField(table, column.name)) ?? column))
    .flatMap(({ name, type }) => absentIn([name], type))
    .at(0);
  if (!path) return false;
  emitWarning(
    "MERGE_ERASES_ABSENT_KEY",
    `${upsert.origin}: a row lacks ${formatPath(path)}, so the upsert sets it to null. ` +
      "Set ignore_null_updates to true to keep the value that the key had, or to false if null is meant.",
  );
  return true;
}

/** None, if the condition needs a column that only silver has. */
function likelyDeletes({ deletes }: Upsert, rows: Batch, moment: RunClock): Uint8Array {
  try {
    if (deletes) return matchMask(bindPredicate(deletes.sql, { ...moment, schema: rows.schema }), rows);
  } catch (error) {
    if (!(error instanceof DeltaError)) throw error;
  }
  return new Uint8Array(rows.length);
}
