// "deltalog/spark": the heavy work of a table on a Spark cluster, over Spark Connect.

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

/** Give it as the `engine` option of `DeltaTable.open` or `writeDelta`. */
export interface SparkEngine extends Engine {
  /** The rows of CSV, JSON, Parquet or ORC files that the cluster can read. */
  readFiles(sources: string | readonly string[], options?: SparkFilesOptions): Scan;
  /** The rows of a query in Spark SQL. */
  sql(query: SqlExpression, options?: SparkSqlOptions): Scan;
  /** Drops the connection. An idle one does not keep the process alive, and a later call makes a new one. */
  close(): Promise<void>;
}

/** An engine for the Spark Connect server at an address such as sc://host:15002. It connects on first use. */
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
