// SCD type 1 from one table's appends: each key ends with its row of highest sequence, in whatever order the rows arrive.

import { field, findField, struct, type StructField, type StructType } from "../../../log/schema/types.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { Batch, Column, Scalar } from "../../../log/values/column.js";
import { compareScalars } from "../../../log/values/compare.js";
import { columnNamed, concatBatches, filterBatch, selectColumns, takeBatch } from "../../columns/batch.js";
import { groupRows } from "../../columns/group.js";
import { sql } from "../../expressions/sql-tag.js";
import type { ChangeResult } from "../../operations/change.js";
import { requireField } from "../../scan/plan.js";
import type { DeltaTable } from "../../table.js";
import type { Upsert } from "../spec.js";
import { scanOfBatches } from "../tables.js";
import { asStored, checkSequence, inLargeBatches, rowsMatching, upsertColumns } from "./columns.js";
import { checkScdType } from "./history-columns.js";
import { combineChanges, sourceOrTarget, type Combined } from "./partial-rows.js";
import type { Destination } from "./replace-rows.js";

const DELETES = "deltalog deletes";
const RESTARTS = "deltalog restarts";

export class Upserter {
  private readonly keys: readonly StructField[];
  private readonly sequence: StructField;
  /** The columns that the table gets. */
  private readonly stored: readonly string[];
  private rows: Batch;
  private combined: Combined | undefined;

  constructor(
    private readonly upsert: Upsert,
    private readonly schema: StructType,
    private readonly to: Destination,
  ) {
    const { keys, sequence, stored } = upsertColumns(upsert, schema);
    checkScdType(upsert, stored, to.current);
    this.keys = keys;
    [this.sequence] = sequence;
    this.stored = stored.map(({ name }) => name);
    this.rows = concatBatches(schema, []);
  }

  /** Whether the table can fail to show a key's highest sequence: a deleted key has no row, or the column is left out. */
  get mayLackSequence(): boolean {
    return this.upsert.deletes !== undefined || !this.stored.includes(this.sequence.name);
  }

  /** Keeps the newest of these rows for each key. Of two with one sequence, the later wins. */
  async take(batches: AsyncIterable<Batch>): Promise<void> {
    for await (const batch of inLargeBatches(this.schema, batches, () => this.rows.length)) {
      checkSequence(this.upsert, [this.sequence], batch);
      const all = concatBatches(this.schema, [this.rows, this.withStoredKeys(batch)]);
      const { groupOf, firstRows } = groupRows(this.keysOf(all), all.length);
      const sequenceAt = this.sequencesOf(all);
      const newest = firstRows.slice();
      for (let row = 0; row < all.length; row++) {
        if (compareScalars(sequenceAt(row), sequenceAt(newest[groupOf[row]])) >= 0) newest[groupOf[row]] = row;
      }
      this.rows = takeBatch(all, newest);
    }
  }

  /** Drops the rows whose key has a higher sequence among these. */
  async dropOutdated(batches: AsyncIterable<Batch>): Promise<void> {
    const names = [...new Set([...this.keys, this.sequence])].map(({ name }) => name);
    for await (const batch of inLargeBatches(this.schema, batches, () => this.rows.length)) {
      const own = selectColumns(this.rows, names);
      const all = concatBatches(own.schema, [own, selectColumns(this.withStoredKeys(batch), names)]);
      const { groupOf, firstRows } = groupRows(this.keysOf(all), all.length);
      const sequenceAt = this.sequencesOf(all);
      const stays = new Uint8Array(own.length).fill(1);
      for (let row = own.length; row < all.length; row++) {
        const rival = firstRows[groupOf[row]];
        const sequence = rival < own.length ? sequenceAt(row) : null;
        if (sequence !== null && compareScalars(sequence, sequenceAt(rival)) > 0) stays[rival] = 0;
      }
      this.rows = filterBatch(this.rows, stays);
    }
  }

  /** Makes each key's row from all of its changes among these, for an upsert that ignores nulls. */
  async combineWith(batches: AsyncIterable<Batch>): Promise<void> {
    const { schema, rows } = this;
    const names = this.keys.map(({ name }) => name);
    const own = selectColumns(rows, names);
    const changes: Batch[] = [];
    for await (const part of inLargeBatches(schema, batches, () => rows.length)) {
      const batch = this.withStoredKeys(part);
      const keys = concatBatches(own.schema, [own, selectColumns(batch, names)]);
      const { groupOf, firstRows } = groupRows(keys.columns, keys.length);
      const { validity } = columnNamed(batch, this.sequence.name);
      const wanted = new Uint8Array(batch.length).map((_, row) =>
        Number(firstRows[groupOf[own.length + row]] < own.length && validity?.[row] !== 0),
      );
      changes.push(filterBatch(batch, wanted));
    }
    // The batch's own rows come last, and so win a tie.
    const all = concatBatches(schema, [...changes, rows]);
    const groups = groupRows(this.keysOf(all), all.length);
    this.combined = combineChanges(all, groups, this.sequencesOf(all), this.deletesAmong(all));
    this.rows = this.combined.rows;
  }

  async commit(): Promise<ChangeResult> {
    const { tables, target, current, change } = this.to;
    const table = current && (await tables.open(target));
    if (table) return this.mergeInto(table);
    const stays = this.deletions().map((flag) => 1 - flag);
    const rows = selectColumns(filterBatch(this.rows, stays), this.stored);
    return tables.writeBatches(target, rows.schema, [rows], change);
  }

  private mergeInto(table: DeltaTable): Promise<ChangeResult> {
    const { length, columns } = selectColumns(this.rows, this.stored);
    const fields = this.stored.map((name) => requireField(this.schema, name));
    const schema = struct([...fields, field(DELETES, "boolean"), field(RESTARTS, "boolean")]);
    const flags = [this.deletions(), this.combined?.restarts ?? new Uint8Array(length)].map((values): Column => ({
      layout: "number",
      length,
      validity: null,
      values,
    }));
    const quoted = (name: string): string => String(sql.identifier(name));
    const compare = (name: string, operator: string): string =>
      `source.${quoted(name)} ${operator} target.${quoted(name)}`;
    const on = this.keys.map(({ name }) => compare(name, "<=>")).join(" AND ");
    const isNewer = this.stored.includes(this.sequence.name)
      ? `coalesce(${compare(this.sequence.name, ">=")}, true)`
      : "true";
    const deletes = `source.${quoted(DELETES)}`;
    const set = Object.fromEntries(this.stored.map((name) => [quoted(name), `source.${quoted(name)}`]));
    let merge = table.merge(scanOfBatches(schema, [{ schema, length, columns: [...columns, ...flags] }]), {
      ...this.to.change,
      on,
      schemaMode: "merge",
    });
    if (this.upsert.deletes) merge = merge.whenMatchedDelete({ where: `${deletes} AND ${isNewer}` });
    if (this.combined) {
      // The table may hold values from changes that bronze no longer has.
      const kept = Object.fromEntries(fields.map(({ name, type }) => [quoted(name), sourceOrTarget([name], type)]));
      merge = merge.whenMatchedUpdate({ where: `${isNewer} AND NOT source.${quoted(RESTARTS)}`, set: kept });
    }
    return merge
      .whenMatchedUpdate({ where: isNewer, set })
      .whenNotMatchedInsert({ where: `NOT ${deletes}`, values: set })
      .execute();
  }

  private deletions(): Uint8Array {
    return this.combined?.deletes ?? this.deletesAmong(this.rows);
  }

  private deletesAmong(rows: Batch): Uint8Array {
    return rowsMatching(this.upsert.deletes, rows, this.to.moment);
  }

  private withStoredKeys(batch: Batch): Batch {
    const partitionKeys = this.to.partitionColumns.filter((name) => findField(struct(this.keys), name));
    return asStored(batch, partitionKeys, this.to.moment);
  }

  private keysOf(batch: Batch): Column[] {
    return this.keys.map(({ name }) => columnNamed(batch, name));
  }

  private sequencesOf(batch: Batch): (row: number) => Scalar {
    const column = columnNamed(batch, this.sequence.name);
    // The constructor admits only types that do not nest.
    return (row) => valueAt(column, this.sequence.type, row) as Scalar;
  }
}
