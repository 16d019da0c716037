// Gives some keys of a table the rows that they should have, in one commit that changes only the rows that differ.

import { asNullable } from "../../../log/schema/compare-types.js";
import { field, findField, struct, type StructField, type StructType } from "../../../log/schema/types.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { columnNamed, concatBatches, filterBatch, selectColumns, takeBatch } from "../../columns/batch.js";
import { convertBatch } from "../../columns/convert.js";
import { groupRows } from "../../columns/group.js";
import { BATCHES } from "../../columns/input.js";
import { allRows } from "../../columns/take.js";
import { sql, type SqlExpression } from "../../expressions/sql-tag.js";
import type { ChangeOptions, ChangeResult } from "../../operations/change.js";
import type { Snapshot } from "../../snapshot.js";
import type { Target } from "../spec.js";
import { scanOfBatches, type Tables } from "../tables.js";
import type { RunClock } from "../transform-rows.js";
import { asStored, inLargeBatches } from "./columns.js";

const DELETES = "deltalog deletes";

/** The table that a batch of changes goes to, as the batch found it. */
export interface Destination {
  readonly tables: Tables;
  readonly target: Target;
  readonly current: Snapshot | undefined;
  readonly partitionColumns: readonly string[];
  readonly change: ChangeOptions;
  readonly moment: RunClock;
}

/** The batch with these columns, of which those that it lacks are null. */
export function withColumns(rows: Batch, schema: StructType, { timeZone }: RunClock): Batch {
  const names = rows.schema.fields.map(({ name }) => name).filter((name) => findField(schema, name));
  return convertBatch(selectColumns(rows, names), asNullable(schema), { timeZone });
}

/** The batches with these columns, and with their values as the table would store them. */
export async function* conformed(
  batches: AsyncIterable<Batch>,
  schema: StructType,
  { partitionColumns, moment }: Destination,
): AsyncGenerator<Batch, void> {
  for await (const batch of batches) yield asStored(withColumns(batch, schema, moment), partitionColumns, moment);
}

/** These columns of the rows that a version of a table has; by default, of the destination. */
export async function* tableRows(
  to: Destination,
  schema: StructType,
  where?: SqlExpression,
  table = to.current,
): AsyncGenerator<Batch, void> {
  if (!table) return;
  const columns = schema.fields.flatMap(({ name }) => findField(table.schema, name)?.name ?? []);
  const input = await table.scan({ columns, where, signal: to.tables.signal })[BATCHES]();
  try {
    yield* conformed(input.batches, schema, to);
  } finally {
    await input.close();
  }
}

/** The rows of `batches` that have one of the keys in `wanted`, whose columns are the key's; without it, all rows. */
export async function rowsOfKeys(batches: AsyncIterable<Batch>, schema: StructType, wanted?: Batch): Promise<Batch> {
  const found: Batch[] = [];
  for await (const batch of inLargeBatches(schema, batches, () => wanted?.length ?? 0))
    found.push(wanted ? filterBatch(batch, hasKeyIn(batch, wanted)) : batch);
  return concatBatches(schema, found);
}

/** 1 for each row whose values in the columns of `others` are those of one of its rows. */
export function hasKeyIn(rows: Batch, others: Batch): Uint8Array {
  const all = concatBatches(others.schema, [others, keysOf(rows, others.schema.fields)]);
  const { groupOf, firstRows } = groupRows(all.columns, all.length);
  return new Uint8Array(rows.length).map((_, row) => Number(firstRows[groupOf[others.length + row]] < others.length));
}

export function keysOf(rows: Batch, keys: readonly StructField[]): Batch {
  return { schema: struct(keys), length: rows.length, columns: keys.map(({ name }) => columnNamed(rows, name)) };
}

/** `before` are rows of the table, and `after` take their place. `identity` tells the rows of either apart. */
export async function replaceRows(
  { tables, target, current, change }: Destination,
  before: Batch,
  after: Batch,
  identity: readonly StructField[],
): Promise<ChangeResult> {
  const table = current && (await tables.open(target));
  if (!table) return tables.writeBatches(target, after.schema, [after], change);
  const lacking = (rows: Batch, others: Batch): Batch =>
    filterBatch(
      rows,
      hasKeyIn(rows, others).map((has) => 1 - has),
    );
  const written = lacking(after, before);
  const gone = lacking(before, keysOf(after, identity));
  const deleted = takeBatch(gone, groupRows(keysOf(gone, identity).columns, gone.length).firstRows);
  const { length, columns } = concatBatches(after.schema, [written, deleted]);
  const values = Uint8Array.from(allRows(length), (row) => Number(row >= written.length));
  const deletes: Column = { layout: "number", length, validity: null, values };
  const schema = struct([...after.schema.fields, field(DELETES, "boolean")]);

  const quoted = ({ name }: Pick<StructField, "name">): string => String(sql.identifier(name));
  const on = identity.map((own) => `source.${quoted(own)} <=> target.${quoted(own)}`).join(" AND ");
  const set = Object.fromEntries(after.schema.fields.map((own) => [quoted(own), `source.${quoted(own)}`]));
  const isDelete = `source.${quoted({ name: DELETES })}`;
  return table
    .merge(scanOfBatches(schema, [{ schema, length, columns: [...columns, deletes] }]), {
      ...change,
      on,
      schemaMode: "merge",
    })
    .whenMatchedDelete({ where: isDelete })
    .whenMatchedUpdate({ set })
    .whenNotMatchedInsert({ where: `NOT ${isDelete}`, values: set })
    .execute();
}
