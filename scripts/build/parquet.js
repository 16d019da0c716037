// Ships the WebAssembly of parquet-wasm and Zstandard, and generates the modules that let them run wherever a bundler puts them.
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { root, writeIfChanged } from "./files.js";

const runtime = join(root, "src/parquet/runtime");
const wasmPath = createRequire(import.meta.url).resolve("parquet-wasm/esm/parquet_wasm_bg.wasm");
// src/wasm/zstd.ts knows this build's minified names, so package.json pins its version.
const zstdFolder = join(root, "node_modules/@foxglove/wasm-zstd");
const HEADER = "/* eslint-disable */\n// @ts-nocheck\n// Made by scripts/build/parquet.js.\n";
const CREDIT =
  "/*! parquet-wasm, by Kyle Barron, under MIT OR Apache-2.0: https://github.com/kylebarron/parquet-wasm */\n";

export async function buildParquetAssets() {
  const wasm = readFileSync(wasmPath);
  writeIfChanged(join(root, "dist/parquet.wasm"), wasm);
  const zstd = readFileSync(join(zstdFolder, "dist/wasm-zstd.wasm"));
  writeIfChanged(join(root, "dist/zstd.wasm"), zstd);
  writeIfChanged(join(root, "dist/zstd.wasm.LICENSE.txt"), zstdLicenses());
  await writeBindings({ parquet: wasm.length, zstd: zstd.length });
  writeEmbeddedWasm("wasm.generated.ts", wasm, CREDIT);
  writeEmbeddedWasm("zstd-wasm.generated.ts", zstd, `/*! ${zstdLicenses()}*/\n`);
  await writeWorker();
}

/** The build's own package lacks the notice of Zstandard itself, which the last part of zstddec's licence is. */
function zstdLicenses() {
  const wrapper = readFileSync(join(zstdFolder, "LICENSE"), "utf8");
  const [notice] = /^BSD License\s+For Zstandard software[^]*/m.exec(
    readFileSync(join(root, "node_modules/zstddec/LICENSE"), "utf8"),
  );
  return `Zstandard, as built by @foxglove/wasm-zstd\n\n${wrapper}\n${notice}`;
}

async function bundle(options) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    bundle: true,
    target: "es2023",
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}

/** parquet-wasm's bindings hold one instance for good. Inside a function they give a new one after a trap. */
async function writeBindings(sizes) {
  const names = "initSync, readParquet, writeParquet, wasmMemory, Table, WriterPropertiesBuilder";
  const code = await bundle({
    stdin: { contents: `export { ${names} } from "./parquet_wasm.js";`, resolveDir: dirname(wasmPath) },
    format: "iife",
    globalName: "bindings",
    minify: true,
    // We free every object ourselves, and a finalizer must not call into an instance that has trapped.
    define: { FinalizationRegistry: "undefined", "import.meta.url": "undefined" },
  });
  writeIfChanged(
    join(runtime, "bindings.generated.ts"),
    `${HEADER}${CREDIT}export const WASM_BYTES = ${JSON.stringify(sizes)};\n` +
      `export function createBindings(): unknown {\n${code}return bindings;\n}\n`,
  );
}

function writeEmbeddedWasm(name, wasm, credit) {
  const path = join(runtime, name);
  const start = `${HEADER}${credit}// sha256 ${createHash("sha256").update(wasm).digest("hex")}\n`;
  if (existsSync(path) && readFileSync(path, "latin1").startsWith(start)) return;
  writeIfChanged(path, `${start}export const GZIPPED_WASM: string = "${gzipSync(wasm).toString("base64")}";\n`);
}

async function writeWorker() {
  const code = await bundle({
    entryPoints: ["src/parquet/worker.ts"],
    format: "cjs",
    platform: "node",
    minifyWhitespace: true,
    minifySyntax: true,
  });
  writeIfChanged(
    join(runtime, "worker.generated.ts"),
    `${HEADER}export const WORKER_SOURCE: string = ${JSON.stringify(code)};\n`,
  );
}
