// The scripts in fixtures/scripts.sql, and what Spark answered to each statement.
import { readFileSync } from "node:fs";
import { formatDdl, parseSchema } from "../../dist/log/index.js";
import { asNullable } from "../../dist/log/schema/compare-types.js";

export const RECORD = new URL("fixtures/spark.jsonl", import.meta.url);

/** Each script's name and statements. */
export function readScripts() {
  const [, ...scripts] = readFileSync(new URL("fixtures/scripts.sql", import.meta.url), "utf8").split(/^-- # /m);
  return scripts.map((text) => {
    const [name, ...statements] = text.trim().split("\n");
    return { name, statements };
  });
}

export function readRecord(name) {
  const lines = readFileSync(RECORD, "utf8").trim().split("\n");
  return lines.map((line) => JSON.parse(line)).filter(({ script }) => script === name);
}

/** A reply of the adapter protocol as it is recorded. Rows are sorted unless the statement orders them. */
export function outcomeOf(sql, { error, schema, rows }) {
  if (error) return { fails: true };
  if (!/^(?:SELECT|VALUES|SHOW|DESCRIBE|\(|WITH(?!.*INSERT))/.test(sql)) return {};
  const isOrdered = /^DESCRIBE|ORDER BY [^)]*$|ORDER BY \w+\([^)]*\)[^)]*$/.test(sql);
  const byText = (a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1);
  return { schema: formatDdl(asNullable(parseSchema(schema))), rows: isOrdered ? rows : rows.toSorted(byText) };
}

/** Plays the statements in a database of their own. */
export async function playOnSpark(spark, statements) {
  const database = `scripts_${crypto.randomUUID().slice(0, 8)}`;
  const ask = (query) => spark.engine.request({ op: "sql", query });
  await spark.sql(`CREATE DATABASE ${database}`);
  try {
    await spark.sql(`USE ${database}`);
    const outcomes = [];
    for (const sql of statements) outcomes.push({ sql, ...outcomeOf(sql, await ask(sql)) });
    return outcomes;
  } finally {
    await spark.sql("USE default");
    await spark.sql(`DROP DATABASE ${database} CASCADE`);
  }
}
