// The compiler's view of typed tables. The program holds the expected types and errors.
import { copyFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { succeed } from "../cli/run.js";
import { root } from "../support/docs.js";
import { tempFolder } from "../support/folders.js";
import { createOddTable } from "./odd-table.js";

test("a typed program compiles, with each expected error and no other", { timeout: 180_000 }, async () => {
  const folder = tempFolder();
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
  await createOddTable(join(folder, "odd"));
  writeFileSync(join(folder, "generated.mts"), (await succeed(["types", join(folder, "odd"), "--name", "Odd"])).stdout);
  copyFileSync(join(root, "test/typed/program.mts"), join(folder, "program.mts"));

  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile);
  const settings = { ...config.compilerOptions, rootDir: undefined, declaration: false, noEmit: true };
  const { options } = ts.convertCompilerOptionsFromJson(
    { ...settings, paths: { deltalog: [join(root, "src/index.ts")] } },
    root,
  );
  const files = ["program.mts", "generated.mts"].map((name) => join(folder, name));
  const program = ts.createProgram(files, options);
  const problems = files
    .map((path) => program.getSourceFile(path))
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]);
  expect(ts.formatDiagnostics(problems, ts.createCompilerHost(options))).toBe("");
});
