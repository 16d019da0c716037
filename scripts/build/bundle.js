// Node takes about a millisecond to load a module, and a first read needs a few hundred. So Node gets the entry points
// as a handful of files in dist/node/. They share their code, so that a class is the same through each of them.
import { build } from "esbuild";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { root, writeIfChanged } from "./files.js";

const FOLDER = "dist/node";
const CORE = join(root, "src/index.ts");
const EMBEDDED_WASM = "../src/parquet/runtime/";

/**
 * esbuild makes a file for each set of entry points that share code, and each `import()` is an entry point. If all of
 * them count as using the whole core, it stays in one piece.
 */
const wholeCore = {
  name: "whole-core",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /wasm\.generated\.js$/ }, ({ path }) => ({
      path: EMBEDDED_WASM + basename(path),
      external: true,
    }));
    onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      const source = relative(root, join(resolveDir, path)).replace(/\.js$/, ".ts");
      const isWrapped = kind === "dynamic-import" || (kind === "entry-point" && !/^log.index|bin\.ts$/.test(source));
      return isWrapped ? { path: source, namespace: "with-core" } : undefined;
    });
    onLoad({ filter: /./, namespace: "with-core" }, ({ path }) => ({
      contents: `import ${JSON.stringify(CORE)}; export * from ${JSON.stringify(join(root, path))};`,
      resolveDir: root,
    }));
  },
};

/** The small packages that every start needs are copied in. They are seven modules. */
const COPIED_IN = ["@noble/hashes", "crc-32", "fastest-levenshtein"];
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

function packagesLeftOut() {
  const names = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  return names.filter((name) => !COPIED_IN.includes(name));
}

function licenses() {
  const texts = COPIED_IN.map((name) => {
    const folder = join(root, "node_modules", name);
    const file = readdirSync(folder).find((entry) => entry.startsWith("LICENSE"));
    return `${name}\n\n${readFileSync(join(folder, file), "utf8")}`;
  });
  return `The files in this folder hold copies of these packages.\n\n${texts.join("\n\n")}`;
}

/** Each export of the package, under the name that its "node" condition gives, and the command. */
function entryPoints() {
  const { exports, bin } = manifest;
  const pairs = Object.entries(exports)
    .filter(([, targets]) => targets.default)
    .map(([name, targets]) => [targets.default, `${FOLDER}/${name === "." ? "index" : name}.js`]);
  return [...pairs, [bin.deltalog, bin.deltalog]].map(([twin, file]) => ({
    in: `./${relative("dist", twin)}`,
    out: relative("dist", file).replace(/\.js$/, ""),
  }));
}

/** esbuild leaves other characters in regular expressions, and one of them doubles the size of a file in V8's memory. */
function asAscii(code) {
  return code.replace(/(?<!\\)[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/**
 * esbuild keeps the doc comments of class members, which Node would read at each start. Editors take them from the
 * declarations. Lint refuses a template literal with such a line, so all that matches is a comment.
 */
function withoutDocComments(code) {
  return code.replace(/^ +\/\*\*\s[^]*?\*\/\n?/gm, "");
}

export async function bundleForNode() {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: entryPoints(),
    outdir: "dist",
    chunkNames: `${relative("dist", FOLDER)}/[name]-[hash]`,
    plugins: [wholeCore],
    bundle: true,
    splitting: true,
    external: packagesLeftOut(),
    // Otherwise "sideEffects" in package.json drops the import of the core.
    ignoreAnnotations: true,
    platform: "node",
    format: "esm",
    target: "es2023",
    write: false,
  });
  for (const file of outputFiles) writeIfChanged(file.path, asAscii(withoutDocComments(file.text)));
  writeIfChanged(join(root, FOLDER, "LICENSES.txt"), licenses());
  const current = new Set(outputFiles.map((file) => file.path));
  for (const path of readdirSync(join(root, FOLDER)).map((name) => join(root, FOLDER, name))) {
    if (path.endsWith(".js") && !current.has(path)) rmSync(path, { force: true });
  }
}
