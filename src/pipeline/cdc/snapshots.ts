// Applies a snapshot, which holds every key that there is: what differs from the table's current rows is the change.

import { DataError } from "../../../common/errors.js";
import { emitWarning } from "../../../common/warnings.js";
import { mergeSchemas } from "../../../log/schema/evolution.js";
import { field, findField, struct, type StructField, type StructType } from "../../../log/schema/types.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { columnNamed, concatBatches, filterBatch, sliceBatch } from "../../columns/batch.js";
import { constantColumn } from "../../columns/constant.js";
import { groupRows } from "../../columns/group.js";
import { toRows } from "../../columns/rows.js";
import { sql } from "../../expressions/sql-tag.js";
import type { ChangeResult } from "../../operations/change.js";
import { showAsJson } from "../../operations/rules/constraints.js";
import { invalidSpec } from "../onboarding/fields.js";
import type { Upsert } from "../spec.js";
import { plainSchema } from "../tables.js";
import { checkChoice, checkSequence, chosenFields, rowsMatching, upsertColumns } from "./columns.js";
import { checkScdType, END_AT, START_AT } from "./history-columns.js";
import { conformed, type Destination, hasKeyIn, keysOf, replaceRows, rowsOfKeys, tableRows } from "./replace-rows.js";
import { DELETE, replay } from "./replay.js";

export interface IncomingSnapshot {
  readonly schema: StructType;
  readonly rows: AsyncIterable<Batch>;
  /** Its number, or for a table the time at which it was taken, in microseconds. */
  readonly version: { readonly type: "long" | "timestamp"; readonly value: bigint };
  /** Whether a key may have several rows, of which the last counts. */
  readonly mayRepeatKeys: boolean;
}

export async function applySnapshot(
  upsert: Upsert,
  snapshot: IncomingSnapshot,
  to: Destination,
): Promise<ChangeResult> {
  const { current, moment } = to;
  const { history } = upsert;
  // In the table's types, so that equal values compare as equal.
  const known = plainSchema(mergeSchemas(current?.schema ?? struct([]), snapshot.schema, { widen: false }));
  const schema = struct(snapshot.schema.fields.map((own) => findField(known, own.name) ?? own));
  const columns = upsertColumns(upsert, schema, current !== undefined);
  const { keys, stored } = columns;
  if (!current) checkChoice(history, upsert.origin, schema);
  checkScdType(upsert, stored, current);

  const given = await rowsOfKeys(conformed(snapshot.rows, schema, to), schema);
  checkSequence(upsert, columns.sequence, given);
  if (columns.sequence.length === 0) checkKeysDiffer(upsert, keysOf(given, keys), snapshot.mayRepeatKeys);
  const deletes = rowsMatching(upsert.deletes, given, moment).map((isDelete) => isDelete * DELETE);
  const latest = replay(given, deletes, { ...columns, ignoringNulls: [] });
  if (!history) return replaceRows(to, await rowsOfKeys(tableRows(to, latest.schema), latest.schema), latest, keys);

  const { type, value } = snapshot.version;
  if (current && findField(current.schema, START_AT)?.type !== type) {
    throw invalidSpec(
      upsert.origin,
      `the table's ${START_AT} is no ${type}, so its versions come from another kind of source.`,
    );
  }
  const start = field(START_AT, type);
  const versioned = struct([...stored, start, field(END_AT, type)]);
  const open = await rowsOfKeys(tableRows(to, versioned, sql`${sql.identifier(END_AT)} IS NULL`), versioned);
  const gone = filterBatch(
    open,
    hasKeyIn(open, keysOf(latest, keys)).map((has) => 1 - has),
  );
  const now = ({ length }: Batch): Column => constantColumn(type, value, length);
  const parts = [
    withColumn(open, stored, start, columnNamed(open, START_AT)),
    withColumn(latest, stored, start, now(latest)),
    withColumn(gone, stored, start, now(gone)),
  ];
  const changes = concatBatches(parts[0].schema, parts);
  const operations = new Uint8Array(changes.length).fill(DELETE, open.length + latest.length);
  const tracked = chosenFields(history, stored);
  const after = replay(changes, operations, { keys, stored, sequence: [start], ignoringNulls: [], tracked });
  return replaceRows(to, open, after, [...keys, start]);
}

function withColumn(rows: Batch, kept: readonly StructField[], added: StructField, column: Column): Batch {
  return { schema: struct([...kept, added]), length: rows.length, columns: [...keysOf(rows, kept).columns, column] };
}

function checkKeysDiffer(upsert: Upsert, keys: Batch, mayRepeat: boolean): void {
  const { groupOf, firstRows } = groupRows(keys.columns, keys.length);
  const row = groupOf.findIndex((group, at) => firstRows[group] !== at);
  if (row < 0) return;
  const values = Object.entries(toRows(sliceBatch(keys, row, row + 1))[0]);
  const key = values.map(([name, value]) => `${name} = ${showAsJson(value)}`).join(", ");
  const fault = `${upsert.origin}: the snapshot has more than one row with ${key}`;
  if (!mayRepeat)
    throw new DataError("DUPLICATE_SNAPSHOT_KEY", `${fault}. Mend it, or give sequence_by to say which counts.`);
  emitWarning(
    "SNAPSHOT_KEY_REPEATED",
    `${fault}. Of each key's rows, the last that is read counts. To choose, give sequence_by.`,
  );
}
