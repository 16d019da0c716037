// Runs the scripts that the arguments name (default: all) on Spark, and keeps its answers in fixtures/spark.jsonl.
import { existsSync, writeFileSync } from "node:fs";
import { spark } from "../interop/support/peers.js";
import { playOnSpark, readRecord, readScripts, RECORD } from "./spark-scripts.js";

const wanted = process.argv.slice(2);
const lines = [];
for (const { name, statements } of readScripts()) {
  const isKept = wanted.length > 0 && !wanted.includes(name) && existsSync(RECORD);
  const outcomes = isKept ? readRecord(name) : await playOnSpark(spark, statements);
  lines.push(...outcomes.map((outcome) => JSON.stringify({ script: name, ...outcome })));
}
writeFileSync(RECORD, `${lines.join("\n")}\n`);
await spark.engine.close();
