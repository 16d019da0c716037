// A short run of the generator. `deltalog conformance --random` plays as many tables as there is time for.
import { expect, test } from "vitest";
import { runRandomConformance } from "../../src/conformance/index.js";
import { spark } from "./support/peers.js";

test("deltalog does what Spark does on drawn tables", async () => {
  const tables = process.env.DELTALOG_THOROUGH ? 10 : 5;
  const { results, counts } = await runRandomConformance({ against: spark.engine, seed: 1, tables, shrink: 0 });
  expect(results.filter(({ status }) => status === "failed" || status === "unsupported")).toEqual([]);
  expect(counts.passed).toBeGreaterThan(counts.differs);
});
