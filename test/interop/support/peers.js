// Clients for the three engines. Rows are { schema, rows } in the JSON of the adapter protocol (docs/conformance.md).
// Spark and delta-rs each run as one process that every test file shares and that ends with the test run.
// With DELTALOG_SPARK set to what serve-spark.js prints, that running Spark is used instead.
import { AssertionError } from "node:assert";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { parseDdl } from "../../../dist/log/schema/ddl.js";
import { firstDifference } from "../../../dist/src/conformance/compare.js";
import { openEngine } from "../../../dist/src/conformance/engines.js";
import { jarFolder, python } from "../../../scripts/setup-peers.js";

/** Starts "spark", "delta-rs", "duckdb" or "polars" from the install that scripts/setup-peers.js made. */
export function startEngine(name) {
  return openEngine(name, { env: { DELTALOG_PYTHON: python, DELTALOG_SPARK_JARS: jarFolder }, timeout: 600 });
}

function attach(address) {
  const [port, token] = address.split(":");
  return {
    request: (request) =>
      new Promise((resolve, reject) => {
        const socket = connect(Number(port), "127.0.0.1");
        socket.write(`${token} ${JSON.stringify(request)}\n`);
        const lines = createInterface({ input: socket }).on("error", reject);
        lines.once("line", (line) => resolve(JSON.parse(line)));
        lines.once("close", () => reject(new Error(`The Spark on port ${port} gave no answer.`)));
      }),
    close: async () => {},
  };
}

function client(name) {
  // Kept on globalThis, as a test runner may load this module again for each file.
  const running = (globalThis[Symbol.for("deltalog.peers")] ??= {});
  const shared = name === "spark" && process.env.DELTALOG_SPARK;
  const engine = (running[name] ??= shared ? attach(shared) : startEngine(name));

  /** Any op. `schema` may be DDL. An error reply is thrown, with the engine's `code` if it gave one. */
  async function run(op, table, fields = {}) {
    const schema = typeof fields.schema === "string" && { schema: parseDdl(fields.schema) };
    const reply = await engine.request({ ...fields, ...schema, op, table });
    if (reply.unsupported) throw Object.assign(new Error(`${name}: ${reply.unsupported}`), { code: "UNSUPPORTED" });
    if (reply.error) throw Object.assign(new Error(`${name}: ${reply.error.message}`), { code: reply.error.code });
    return reply;
  }

  return {
    name,
    engine,
    run,
    /** Options: version, where, timeZone. */
    read: (table, options) => run("read", table, options),
    /** Options: from, to. The rows end with _change_type and _commit_version. */
    changes: (table, options) => run("changes", table, { from: 0, ...options }),
    /** Options: mode, partitionBy, partitionOverwriteMode, replaceWhere, schemaMode, properties, txn. */
    write: (table, schema, rows, options) => run("write", table, { schema, rows, ...options }),
    checkpoint: (table) => run("checkpoint", table),
    /** Spark only. "{table}" in the query stands for options.table; options.conf holds for this query. */
    sql: (query, { table, ...options } = {}) => run("sql", table, { query, ...options }),
  };
}

export const spark = client("spark");
export const deltaRs = client("delta-rs");
export const deltalog = client("deltalog");

/** Exactly the same columns, types and rows, in any order of rows. `expected.schema` may be DDL or left out. */
export function expectSameRows(actual, { schema = actual.schema, rows }, label = "rows differ") {
  const difference = firstDifference(actual, { schema: typeof schema === "string" ? parseDdl(schema) : schema, rows });
  if (difference) throw new AssertionError({ message: `${label}: ${difference}` });
}
