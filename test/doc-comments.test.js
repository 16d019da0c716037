// The examples of the doc comments. They share one process, and each has a fresh copy of the same tables and files.
import { join } from "node:path";
import { expect, test } from "vitest";
import { findExamples, programOf } from "../scripts/api/examples.js";
import { writeDelta } from "../src/index.js";
import { tempFolder } from "./support/folders.js";
import { makeSampleFiles } from "./support/sample-files.js";
import { checkSamples } from "./support/samples.js";

const SAMPLE_FILES = ["sales.csv", "exports/**/*.csv.gz", "onboarding.json", "./events", "./cases"];

/** As scripts/api/front-page.md describes it to readers. */
async function writeSales(location) {
  for (const id of [1, 2, 3]) {
    await writeDelta(location, [{ id, day: `2026-01-0${id}`, price: id * 10 }], {
      mode: "append",
      schema: "id BIGINT, day DATE, price DOUBLE",
      partitionBy: ["day"],
      properties: { "delta.enableChangeDataFeed": "true" },
    });
  }
}

async function runExamples(examples) {
  const template = tempFolder();
  await writeSales(join(template, "sales"));
  await writeSales(join(template, "lake/shop.db/sales"));
  await makeSampleFiles(template, [SAMPLE_FILES]);
  const preamble = `
    import { cpSync, mkdtempSync } from "node:fs";
    const project = process.cwd();
    async function example(place, body) {
      process.chdir(mkdtempSync(project + "/example-"));
      cpSync(${JSON.stringify(template)}, ".", { recursive: true });
      const options = { storageOptions: { sync: false } };
      const [table, warehouse] = [await DeltaTable.open("./sales", options), await Warehouse.open("./lake", options)];
      const rows = [{ id: 4, day: "2026-01-03", price: 40 }];
      await body({ table, warehouse, rows }).catch((error) => console.error(place, error));
    }`;
  await checkSamples(["```ts", programOf(examples, preamble), "```"].join("\n"));
}

test("the examples print what they show", async () => {
  const examples = findExamples().filter(({ runs }) => runs);
  expect(examples.length).toBeGreaterThan(80);
  await runExamples(examples);
});

test("an example that throws is named", async () => {
  const example = { place: "src/table.ts:1", code: "await table.snapshot({ version: 3 });" };
  await expect(runExamples([example])).rejects.toThrow("src/table.ts:1 NotFoundError");
});
