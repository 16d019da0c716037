import { expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { tempFolder } from "../support/folders.js";
import { deltaRs, spark } from "./support/peers.js";

// The writers log each of these types' bounds in their own way.
const SCHEMA = "at TIMESTAMP, price DECIMAL(9,2), weight FLOAT, note STRING";

const batch = (day) =>
  Array.from({ length: 50 }, (_, i) => [
    `2026-01-0${day}T10:${10 + i}:00.123456Z`,
    `${i}.10`,
    Math.fround(i + 0.1),
    `${i} ${"é long note ".repeat(10)}`,
  ]);

test("a second load is flagged when Spark and delta-rs each repeat the other's", async () => {
  const path = tempFolder();
  await spark.write(path, SCHEMA, batch(1));
  await deltaRs.write(path, SCHEMA, batch(2), { mode: "append" });
  await spark.write(path, SCHEMA, batch(2), { mode: "append" });
  await deltaRs.write(path, SCHEMA, batch(1), { mode: "append" });
  const history = await (await DeltaTable.open(path)).history();
  expect(history.map(({ duplicates }) => duplicates?.rows)).toEqual([50, 50, undefined, undefined]);
});
