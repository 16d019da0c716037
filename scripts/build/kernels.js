// Compiles src/wasm/assembly/ into modules that hold the WebAssembly as a character a byte, and the types of its exports.
import glob from "fast-glob";
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, writeIfChanged } from "./files.js";

/** "--debug" keeps the functions' names, for profiles. */
const FLAGS = [
  "--runtime=stub",
  "--enable=simd",
  "--optimizeLevel=3",
  "--shrinkLevel=0",
  "--noAssert",
  "--debug",
  "--use=abort=",
];

/** WebAssembly.Memory, spelt out. The package's declarations reach it, and Node's types alone do not know that name. */
const MEMORY_TYPE = "{ readonly buffer: ArrayBuffer; grow(pages: number): number }";

export async function buildKernels() {
  const kernels = join(root, "src/wasm/kernels.generated.ts");
  await compile("src/wasm/assembly", kernels);
  // Cloudflare Workers import them as a file.
  const [, bytes] = /KERNEL_BYTES: string = (".*");/s.exec(readFileSync(kernels, "utf8"));
  writeIfChanged(join(root, "dist/kernels.wasm"), Buffer.from(JSON.parse(bytes), "latin1"));
  await compile("src/wasm/assembly/text", join(root, "src/wasm/text-kernels.generated.ts"));
}

/** TypeScript's tools refuse a decorator on a function, so the sources have "@inline" as a comment. */
function readFile(name, folder) {
  const path = join(folder, name);
  return existsSync(path) ? readFileSync(path, "utf8").replace(/^\/\/ @inline$/gm, "@inline") : null;
}

/** The compiler takes seconds to load and run, so it is skipped while nothing that it depends on has changed. */
async function compile(folder, target) {
  const sources = [`${folder}/*.ts`, "src/wasm/assembly/memory.ts"];
  const inputs = ["scripts/build/kernels.js", "node_modules/assemblyscript/package.json", ...sources];
  const hash = createHash("sha256");
  for (const path of (await glob(inputs, { cwd: root })).sort()) hash.update(readFileSync(join(root, path)));
  const start = `/* eslint-disable */\n// Made by scripts/build/kernels.js from sources with the hash ${hash.digest("hex")}.\n`;
  if (existsSync(target) && readFileSync(target, "utf8").startsWith(start)) return;

  const { main } = await import("assemblyscript/asc");
  const outputs = {};
  const { error, stderr } = await main(
    [`${folder}/index.ts`, "--baseDir", root, "--outFile=kernels.wasm", "--bindings=raw", ...FLAGS],
    { readFile, writeFile: (name, contents) => void (outputs[name] = contents) },
  );
  if (error) throw new Error(`The kernels did not compile.\n${stderr}`, { cause: error });
  // JavaScript gets a `bool` as 0 or 1.
  const members = [...outputs["kernels.d.ts"].matchAll(/export function (.*);/g)].map(
    ([, signature]) => `  ${signature.replace(/: boolean$/, ": 0 | 1")};\n`,
  );
  for (const [, name] of outputs["kernels.d.ts"].matchAll(/export const ([A-Z_]+):/g))
    members.push(`  readonly ${name}: { readonly value: number };\n`);
  writeIfChanged(
    target,
    `${start}export interface Kernels {\n  readonly memory: ${MEMORY_TYPE};\n${members.join("")}}\n` +
      `export const KERNEL_BYTES: string = ${JSON.stringify(Buffer.from(outputs["kernels.wasm"]).toString("latin1"))};\n`,
  );
}
