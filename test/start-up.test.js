// Every program parses whatever the main entry point imports, so the large parts must be imported on first use.
import { build } from "esbuild";
import { expect, test } from "vitest";

const ON_FIRST_USE = [
  "src/expressions/bind.ts",
  "src/operations/change.ts",
  "src/columns/arrow.ts",
  "src/scan/sort.ts",
];

test("the core does not import the operations, the SQL functions or Arrow", async () => {
  const options = { bundle: true, packages: "external", platform: "node", format: "esm", write: false, metafile: true };
  const { inputs } = (await build({ entryPoints: ["src/index.ts"], ...options })).metafile;
  const importers = new Map([["src/index.ts", "the program"]]);
  for (const file of importers.keys()) {
    for (const { path, kind, external } of inputs[file].imports) {
      if (kind === "import-statement" && !external && !importers.has(path)) importers.set(path, file);
    }
  }
  expect(ON_FIRST_USE.filter((file) => !(file in inputs))).toEqual([]);
  expect(
    ON_FIRST_USE.filter((file) => importers.has(file)).map((file) => `${importers.get(file)} imports ${file}`),
  ).toEqual([]);
});
