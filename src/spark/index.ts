/**
 * The heavy work of a table on a Spark cluster, over Spark Connect.
 * @module deltalog/spark
 */

import type { Engine } from "../engine.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import type { Scan } from "../scan/scan.js";
import { parseConnectUrl, type SparkOptions } from "./client/address.js";
import { Channel } from "./client/channel.js";
import { SparkSession, type OpenSession } from "./client/session.js";
import { filesInput, type SparkFilesOptions } from "./input/files.js";
import { optimizeOnSpark } from "./optimize.js";
import { queryInput, clusterScan, type SparkSqlOptions } from "./query.js";
import { deleteOnSpark, mergeOnSpark, updateOnSpark } from "./row-changes.js";
import { fillOnSpark, writeOnSpark } from "./write.js";

export type { SparkFilesOptions, SparkOptions, SparkSqlOptions };

/** A connection to a Spark cluster. Give it as the `engine` option of `DeltaTable.open` or `writeDelta`. */
export interface SparkEngine extends Engine {
  /**
   * The rows of CSV, JSON, Parquet or ORC files that the cluster can read.
   * @example
   * ```ts no-run
   * const spark = connectSpark("sc://spark:15002");
   * await writeDelta("s3://lake/sales", spark.readFiles("s3://lake/exports"), { mode: "append", engine: spark });
   * ```
   */
  readFiles(sources: string | readonly string[], options?: SparkFilesOptions): Scan;
  /**
   * The rows of a query in Spark SQL.
   * @example
   * ```ts no-run
   * const spark = connectSpark("sc://spark:15002");
   * const days = await spark.sql("SELECT DISTINCT day FROM sales", { tables: { sales: table } }).toRows();
   * ```
   */
  sql(query: SqlExpression, options?: SparkSqlOptions): Scan;
  /**
   * Drops the connection. An idle one does not keep the process alive, and a later call makes a new one.
   * @example
   * ```ts no-run
   * const spark = connectSpark("sc://spark:15002");
   * await spark.sql("SELECT 1").count();
   * await spark.close();
   * ```
   */
  close(): Promise<void>;
}

/**
 * An engine for the Spark Connect server at an address such as sc://host:15002. It connects on first use.
 * @example
 * ```ts no-run
 * const engine = connectSpark("sc://spark:15002");
 * const table = await DeltaTable.open("s3://lake/sales", { engine });
 * await table.optimize();
 * ```
 */
export function connectSpark(url: string, options?: SparkOptions): SparkEngine {
  const address = parseConnectUrl(url, options);
  let channel: Promise<Channel> | undefined;
  const open: OpenSession = async (settings) => SparkSession.open(await (channel ??= Channel.open(address)), settings);
  return {
    url: `sc://${address.authority}`,
    operations: {
      write: (...args) => writeOnSpark(open, ...args),
      fill: (...args) => fillOnSpark(open, ...args),
      delete: (...args) => deleteOnSpark(open, ...args),
      update: (...args) => updateOnSpark(open, ...args),
      merge: (...args) => mergeOnSpark(open, ...args),
      optimize: (...args) => optimizeOnSpark(open, ...args),
    },
    readFiles: (sources, given = {}) => clusterScan(open, filesInput(sources, given), given),
    sql: (text, given = {}) => clusterScan(open, queryInput(text, given), given),
    async close() {
      const closing = channel;
      channel = undefined;
      (await closing?.catch(() => undefined))?.close();
    },
  };
}
