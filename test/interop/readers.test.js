import { expect, onTestFinished, test } from "vitest";
import { runConformance } from "../../src/conformance/index.js";
import { startEngine } from "./support/peers.js";

const statuses = ({ results }) => results.map(({ status }) => status);

test.each([
  ["duckdb", "spark/variant-shredded"],
  ["polars", "spark/column-mapping-name"],
])("%s reads what deltalog writes, and a feature that it lacks is told from wrong rows", async (name, lacked) => {
  const engine = startEngine(name);
  onTestFinished(() => engine.close());
  const stored = async (path) => statuses(await runConformance({ engine, path: `testdata/${path}` }));

  expect(new Set(statuses(await runConformance({ reader: engine, only: "static/" })))).toEqual(new Set(["passed"]));
  expect(await stored("released/0.1.0/all-types")).toEqual(["passed"]);
  expect(await stored(lacked)).toEqual(["unsupported"]);
  // Neither moves the dates that Spark wrote in the Julian calendar.
  expect(await stored("spark/legacy-calendar")).toEqual(["failed"]);
});
