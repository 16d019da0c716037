// The @example blocks of the doc comments, as one program. CONTRIBUTING.md says what an example may take for granted.
import glob from "fast-glob";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../build/files.js";
import { entryPoints } from "./entry-points.js";

/** An example ends at the next tag, or with its comment. */
const EXAMPLE = /(?<=\* )@example\b([^]*?)(?=\n *\* @|\*\/)/g;
const FENCED = /^```ts( no-run)?\n([^]*)\n```$/;
const EXPORT = /^export (?:type )?\{([^}]*)\}|^export (?:async )?(?:interface|function|class|type|const) (\w+)/gm;

/** Each example's code, its place as "path:line", and whether it can run in a test. */
export function findExamples() {
  const paths = glob.sync("{common,log,src}/**/*.ts", { cwd: root, ignore: ["**/*.generated.ts"] }).sort();
  return paths.flatMap((path) => {
    const source = readFileSync(join(root, path), "utf8");
    return [...source.matchAll(EXAMPLE)].map(({ 1: body, index }) => {
      const text = body.replace(/^ *\* ?/gm, "").trim();
      const [, noRun, code = text] = FENCED.exec(text) ?? [];
      return { place: `${path}:${source.slice(0, index).split("\n").length}`, code, runs: !noRun };
    });
  });
}

/** Imports every export of the package, each from the first entry point that has it. */
function importsOfAll() {
  const imported = new Set();
  return entryPoints.map(({ name, source }) => {
    const names = [...readFileSync(source, "utf8").matchAll(EXPORT)]
      .flatMap(([, list, declared]) => (list ?? declared).split(","))
      .map((item) => item.trim().split(" ").at(-1))
      .filter((item) => item !== "" && !imported.has(item));
    for (const item of names) imported.add(item);
    return `import { ${names.join(", ")} } from "${name}";`;
  });
}

/**
 * TypeScript that makes a call of `example(place, body)` for each one. `preamble` must declare that function, which
 * gives the body its `table`, `warehouse` and `rows`. The inner block lets an example declare those names itself.
 */
export function programOf(examples, preamble) {
  const calls = examples.map(
    ({ place, code }) => `await example("${place}", async ({ table, warehouse, rows }) => {{\n${code}\n}});`,
  );
  return [...importsOfAll(), preamble, ...calls].join("\n");
}
