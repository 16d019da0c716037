// The programs of the README and the manual, run as a reader would run them.
import { execFile } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { blocksOf, pages, root } from "./support/docs.js";
import { tempFolder } from "./support/folders.js";

function projectWithPackage() {
  const project = tempFolder();
  mkdirSync(join(project, "node_modules"));
  symlinkSync(root, join(project, "node_modules/deltalog"), "junction");
  symlinkSync(join(root, "node_modules/apache-arrow"), join(project, "node_modules/apache-arrow"), "junction");
  return project;
}

test.each(pages.filter((page) => blocksOf(page, ["js", "ts"]).length > 0))("the programs in %s run", async (page) => {
  const project = projectWithPackage();
  for (const code of blocksOf(page, ["js", "ts"])) {
    writeFileSync(join(project, "sample.mjs"), transformSync(code, { loader: "ts", target: "node20" }).code);
    await expect(promisify(execFile)(process.execPath, ["sample.mjs"], { cwd: project })).resolves.toMatchObject({
      stderr: "",
    });
  }
});
