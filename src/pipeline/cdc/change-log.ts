// A table's change log: every change that its batches brought, in a table of the pipeline's own. A late change can alter
// any part of its key's history, which the table alone no longer shows, and the source may no longer have.
// A batch's changes are committed here before the table's own commit, and count only once the ledger has it as taken.

import { CorruptTableError } from "../../../common/errors.js";
import { field, findField, struct, type StructType } from "../../../log/schema/types.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { columnNamed, concatBatches, filterBatch, takeBatch } from "../../columns/batch.js";
import { constantColumn, nullColumn } from "../../columns/constant.js";
import { allRows } from "../../columns/take.js";
import { sql, type SqlExpression } from "../../expressions/sql-tag.js";
import type { ChangeResult } from "../../operations/change.js";
import type { Snapshot } from "../../snapshot.js";
import { APP_ID, concurrentRunError } from "../ledger.js";
import { invalidSpec } from "../onboarding/fields.js";
import { type LoadStep, OWN_PROPERTIES, ownTableName, type Target, type Upsert } from "../spec.js";
import { plainSchema, type Tables } from "../tables.js";
import { checkChoice, checkSequence, chosenFields, rowsMatching, upsertColumns } from "./columns.js";
import { checkScdType, START_AT } from "./history-columns.js";
import { type Destination, keysOf, replaceRows, rowsOfKeys, tableRows, withColumns } from "./replace-rows.js";
import { DELETE, replay, TRUNCATE, UPSERT } from "./replay.js";

export const LOG_BATCH = "__BATCH";
const [POSITION, OPERATION] = ["__POSITION", "__OPERATION"];
const OWN_FIELDS = [field(LOG_BATCH, "long"), field(POSITION, "long"), field(OPERATION, "byte")];

/** An SCD type 1 upsert from one table's appends needs none: that table and the target hold all that it must know. */
export function needsChangeLog({ upsert, source, appends }: LoadStep): boolean {
  if (!upsert || upsert.isSnapshots) return false;
  const { history, truncates, where, ignoresNullsIn, sequenceBy } = upsert;
  return (
    source.kind === "files" ||
    [appends, history, truncates, where, ignoresNullsIn, sequenceBy?.includes(",")].some(Boolean)
  );
}

/** A table that is dropped and loaded afresh starts with another first batch, and so with a new log. */
export function changeLogOf(target: Target, firstBatch: number): Target {
  return { name: `${ownTableName("changes", target)}_${firstBatch}`, properties: OWN_PROPERTIES };
}

export class ChangeLog {
  private constructor(
    private readonly tables: Tables,
    private readonly log: Target,
    /** The batches that count: those that the table holds, then the one that is being loaded. */
    private readonly batches: readonly number[],
    /** The columns of the changes so far. */
    readonly schema: StructType | undefined,
  ) {}

  static async open(
    tables: Tables,
    target: Target,
    current: Snapshot | undefined,
    batches: readonly number[],
  ): Promise<ChangeLog> {
    const log = changeLogOf(target, batches[0]);
    const snapshot = await tables.snapshot(log);
    const latest = batches.at(-2);
    const isWhole =
      latest === undefined
        ? !(await current?.scan({ limit: 1, signal: tables.signal }).count())
        : ((await snapshot?.txnVersion(APP_ID)) ?? 0) >= latest;
    if (isWhole) return new ChangeLog(tables, log, batches, snapshot && withoutOwnFields(snapshot.schema));
    throw new CorruptTableError(
      "PIPELINE_STATE_LOST",
      `${target.name} holds rows whose changes ${log.name} has no record of, so a late change cannot be put in its place. ` +
        `Restore ${log.name} if it was dropped. Otherwise give the flow another table, or drop ${target.name} to load it afresh.`,
    );
  }

  /** Records a batch's changes, and then gives each key that they touch the rows that all of its changes make. */
  async apply(upsert: Upsert, input: StructType, rows: AsyncIterable<Batch>, to: Destination): Promise<ChangeResult> {
    const log = await this.record(upsert, input, rows, to);
    const schema = withoutOwnFields(log.schema);
    const columns = upsertColumns(upsert, schema, true);
    const read = (where: SqlExpression, wanted: StructType, keys?: Batch): Promise<Batch> =>
      rowsOfKeys(tableRows(to, wanted, where, log), wanted, keys);
    const [batch, operation] = [sql.identifier(LOG_BATCH), sql.identifier(OPERATION)];
    const own = struct([...columns.keys, OWN_FIELDS[2]]);
    const fresh = await read(sql`${batch} = ${this.batches[this.batches.length - 1]}`, own);
    // A truncate touches every key.
    const keys = operationsOf(fresh).includes(TRUNCATE) ? undefined : keysOf(fresh, columns.keys);

    const all = struct([...schema.fields, ...OWN_FIELDS]);
    const counted = sql`${batch} IN ${this.batches}`;
    const parts = [
      await read(sql`${counted} AND ${operation} <> ${TRUNCATE}`, all, keys),
      await read(sql`${counted} AND ${operation} = ${TRUNCATE}`, all),
    ];
    const changes = inOrderOfArrival(concatBatches(all, parts));
    const { history, ignoresNulls, ignoresNullsIn = ignoresNulls ? {} : { only: [] } } = upsert;
    const after = replay(changes, operationsOf(changes), {
      ...columns,
      ignoringNulls: chosenFields(ignoresNullsIn, columns.stored),
      tracked: history && chosenFields(history, columns.stored),
    });
    const start = after.schema.fields.filter(({ name }) => history && name === START_AT);
    return replaceRows(to, await rowsOfKeys(tableRows(to, after.schema), after.schema, keys), after, [
      ...columns.keys,
      ...start,
    ]);
  }

  /** Gives the log with the batch in it. */
  private async record(
    upsert: Upsert,
    input: StructType,
    rows: AsyncIterable<Batch>,
    to: Destination,
  ): Promise<Snapshot> {
    const { moment } = to;
    const batch = this.batches[this.batches.length - 1];
    // These files may lack a column that earlier ones had.
    const wide = struct([
      ...input.fields,
      ...(this.schema?.fields ?? []).filter(({ name }) => !findField(input, name)),
    ]);
    const isFirst = this.batches.length === 1;
    const columns = upsertColumns(upsert, wide, !isFirst);
    for (const choice of isFirst ? [upsert.history, upsert.ignoresNullsIn] : [])
      checkChoice(choice, upsert.origin, wide);
    checkScdType(upsert, columns.stored, to.current);
    const needed = [...columns.keys, ...columns.sequence, ...columns.stored];
    const clash = OWN_FIELDS.find(({ name }) => findField(wide, name));
    if (clash)
      throw invalidSpec(upsert.origin, `the rows have a column ${clash.name}, a name that the change log needs.`);

    const schema = struct([...wide.fields, ...OWN_FIELDS]);
    async function* changes(): AsyncGenerator<Batch, void> {
      let position = 0;
      for await (const given of rows) {
        const all = withColumns(given, wide, moment);
        const part = upsert.where ? filterBatch(all, rowsMatching(upsert.where, all, moment)) : all;
        checkSequence(upsert, columns.sequence, part);
        const { length } = part;
        const deletes = rowsMatching(upsert.deletes, part, moment);
        const operations = Int8Array.from(rowsMatching(upsert.truncates, part, moment), (truncates, row) =>
          truncates ? TRUNCATE : deletes[row] ? DELETE : UPSERT,
        );
        const positions = new BigInt64Array(length).map(() => BigInt(position++));
        const added: Column[] = [
          constantColumn("long", BigInt(batch), length),
          { layout: "int64", length, validity: null, values: positions },
          { layout: "number", length, validity: null, values: operations },
        ];
        // Of a column that the table leaves out, only the type is kept, for rules and conditions to find later.
        const values = wide.fields.map((own, i) =>
          needed.includes(own) ? part.columns[i] : nullColumn(own.type, length),
        );
        yield { schema, length, columns: [...values, ...added] };
      }
    }
    const txn = { appId: APP_ID, version: batch };
    const { version } = await this.tables.writeBatches(this.log, schema, changes(), {
      mode: "append",
      schemaMode: "merge",
      txn,
    });
    const log = await this.tables.snapshot(this.log, version);
    // It may have been skipped for a later batch's sake, and then lacks this one's changes.
    if (!log || Number(await log.txnVersion(APP_ID)) !== batch) throw concurrentRunError(to.target.name);
    return log;
  }
}

function withoutOwnFields(schema: StructType): StructType {
  const own = struct(OWN_FIELDS);
  return plainSchema(struct(schema.fields.filter(({ name }) => !findField(own, name))));
}

function numbersOf(rows: Batch, name: string): Float64Array {
  const column = columnNamed(rows, name);
  return Float64Array.from(allRows(rows.length), (row) => Number(valueAt(column, "long", row)));
}

function operationsOf(rows: Batch): Uint8Array {
  return Uint8Array.from(numbersOf(rows, OPERATION));
}

function inOrderOfArrival(changes: Batch): Batch {
  const [batches, positions] = [numbersOf(changes, LOG_BATCH), numbersOf(changes, POSITION)];
  const order = allRows(changes.length).sort((a, b) => batches[a] - batches[b] || positions[a] - positions[b]);
  return takeBatch(changes, order);
}
