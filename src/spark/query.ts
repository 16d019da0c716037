// Runs queries on the cluster, and reads their rows back as scans.

import { UsageError } from "../../common/errors.js";
import type { Batch } from "../../log/values/column.js";
import { checkTimeZone } from "../../log/values/time-zone.js";
import { convertColumn } from "../columns/convert.js";
import { sqlText, type SqlExpression } from "../expressions/sql-tag.js";
import { aName, aSignal, checkOptions, type OptionChecks } from "../options.js";
import { readsBehind, withReads } from "../scan/provenance.js";
import { Scan } from "../scan/scan.js";
import { Snapshot } from "../snapshot.js";
import type { DeltaTable } from "../table.js";
import { someTables } from "../warehouse/named-tables.js";
import { pairsOf } from "./client/messages.js";
import { sqlRelation, withSession, type OpenSession } from "./client/session.js";
import { clusterInputs, type ClusterInput } from "./input/rows.js";
import { clusterPath, nameSql } from "./quote.js";

/** The options of a Spark engine's `sql`. */
export interface SparkSqlOptions {
  /** The tables that the query names. A table stands for its latest version, and a snapshot for its own. */
  readonly tables?: Readonly<Record<string, DeltaTable | Snapshot>>;
  /** For reading the rows back. In a write or a merge, its own zone and signal apply. Default: "UTC". */
  readonly timeZone?: string;
  /** Interrupts the job while its rows are read back. */
  readonly signal?: AbortSignal;
}

const CHECKS: OptionChecks<SparkSqlOptions> = {
  tables: someTables,
  timeZone: aName,
  signal: aSignal,
};

export function queryInput(statement: SqlExpression, options: SparkSqlOptions): ClusterInput {
  checkOptions("sql", options, CHECKS);
  const text = sqlText(statement).replace(/;\s*$/, "");
  if (text.trim() === "") throw new UsageError("INVALID_ARGUMENT", "The query is empty.");
  let snapshots: Promise<(readonly [string, Snapshot])[]> | undefined;
  const pinned = (): NonNullable<typeof snapshots> =>
    (snapshots ??= Promise.all(
      Object.entries(options.tables ?? {}).map(
        async ([name, table]) => [name, table instanceof Snapshot ? table : await table.snapshot()] as const,
      ),
    ));
  const input: ClusterInput = async (session) => {
    for (const [name, { log, version }] of await pinned()) {
      const files = {
        format: "delta",
        options: pairsOf({ versionAsOf: String(version) }),
        paths: [clusterPath(log.folder.url)],
      };
      await session.view({ read: { files } }, nameSql(name));
    }
    // A statement that starts with a parenthesis can only be a query, so Spark commits nothing behind our back.
    const relation = sqlRelation(`(${text}\n)`);
    const schema = await session.schemaOf(relation);
    return { view: await session.view(relation), schema };
  };
  return withReads(input, async () => (await pinned()).flatMap(([, snapshot]) => snapshot.reads));
}

/** The rows as a scan. A write or a merge with the engine runs it on the cluster instead. */
export function clusterScan(
  open: OpenSession,
  input: ClusterInput,
  { timeZone = "UTC", signal }: SparkSqlOptions,
): Scan {
  checkTimeZone(timeZone);
  const scan = new Scan(async () => {
    const { schema } = await withSession(open, { timeZone, signal }, (session) => input(session, undefined));
    async function* batches(): AsyncGenerator<Batch, void> {
      const session = await open({ timeZone, signal });
      try {
        for await (const batch of session.batches(`TABLE ${(await input(session, schema)).view}`)) {
          const columns = schema.fields.map(({ name, type }, i) => {
            const sent = batch.schema.fields.at(i);
            if (sent?.name === name && batch.columns.length === schema.fields.length) {
              return convertColumn(batch.columns[i], sent.type, type, { timeZone, name });
            }
            throw new UsageError(
              "INPUT_CHANGED",
              "The columns changed since this scan was first used. Make a new one.",
            );
          });
          yield { schema, length: batch.length, columns };
        }
      } finally {
        await session.release();
      }
    }
    return { schema, signal, batches };
  });
  clusterInputs.set(scan, input);
  // This spares the cluster a session, which planning the scan would open.
  return withReads(scan, () => readsBehind(input));
}
