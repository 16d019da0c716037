// The lint rules that keep imports pointing one way.
import { existsSync, readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";
import { root } from "../build/files.js";

/** From the bottom up. A part imports only itself and those before it. Parts in one string may import each other. */
export const LAYERS = [
  "common",
  "log",
  "wasm",
  "storage",
  "columns",
  "expressions",
  "options",
  "catalog",
  "parquet",
  "scan",
  "operations context engine",
  "history",
  "typed",
  "snapshot",
  "table",
  "warehouse",
  "index",
  "ingest",
  "tasks",
  "sql",
  "spark",
  "statements",
  "pipeline",
  "conformance",
  "display",
  "inspector",
  "cli",
];

const nameOf = (path) => relative(root, path).replaceAll("\\", "/");

/** -1 for a part that has no place in the list. */
function layerOf(path) {
  const [part] = nameOf(path)
    .replace(/^src\//, "")
    .split(/[/.]/);
  return LAYERS.findIndex((parts) => parts.split(" ").includes(part));
}

/** The source file that an import names, or undefined for a package. */
function sourceOf(importer, specifier) {
  if (!specifier.startsWith(".")) return undefined;
  const stem = resolve(dirname(importer), specifier).replace(/\.js$/, "");
  return [`${stem}.ts`, `${stem}.tsx`].find((path) => existsSync(path));
}

const knownImports = new Map();

/** Type imports and dynamic imports count too. */
function importsOf(path) {
  if (!knownImports.has(path)) {
    const { importedFiles } = ts.preProcessFile(path.includes(".generated.") ? "" : readFileSync(path, "utf8"));
    knownImports.set(
      path,
      importedFiles.flatMap(({ fileName }) => sourceOf(path, fileName) ?? []),
    );
  }
  return knownImports.get(path);
}

/** A chain of imports from one file to another, if there is one. */
function chainBetween(from, to, visited) {
  if (from === to) return [to];
  if (visited.has(from)) return undefined;
  visited.add(from);
  for (const next of importsOf(from)) {
    const rest = chainBetween(next, to, visited);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

function complaintAbout(importer, specifier) {
  if (specifier.startsWith("parquet-wasm") && !nameOf(importer).startsWith("src/parquet/")) {
    return "Only src/parquet/ knows parquet-wasm.";
  }
  const target = sourceOf(importer, specifier);
  if (target === undefined) return undefined;
  if (layerOf(importer) < 0 || layerOf(target) < 0)
    return "Give this new part its place in scripts/lint/import-rules.js.";
  if (layerOf(target) > layerOf(importer)) return "This import points up a layer. See CONTRIBUTING.md.";
  const circle = chainBetween(target, importer, new Set());
  return circle && `This import closes a circle: ${circle.map(nameOf).join(" -> ")}.`;
}

export const oneWayImports = {
  create(context) {
    const check = ({ source }) => {
      const message = typeof source?.value === "string" && complaintAbout(context.filename, source.value);
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
