// Compiles src/wasm/assembly/ into a module that holds the WebAssembly as a character a byte, and the types of its exports.
import glob from "fast-glob";
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, writeIfChanged } from "./files.js";

const TARGET = join(root, "src/wasm/kernels.generated.ts");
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

/** The compiler takes seconds to load and run, so it is skipped while nothing that it depends on has changed. */
export async function buildKernels() {
  const inputs = ["scripts/build/kernels.js", "node_modules/assemblyscript/package.json", "src/wasm/assembly/*.ts"];
  const hash = createHash("sha256");
  for (const path of (await glob(inputs, { cwd: root })).sort()) hash.update(readFileSync(join(root, path)));
  const start = `/* eslint-disable */\n// Made by scripts/build/kernels.js from sources with the hash ${hash.digest("hex")}.\n`;
  if (existsSync(TARGET) && readFileSync(TARGET, "utf8").startsWith(start)) return;

  const { main } = await import("assemblyscript/asc");
  const outputs = {};
  const { error, stderr } = await main(
    ["src/wasm/assembly/index.ts", "--baseDir", root, "--outFile=kernels.wasm", "--bindings=raw", ...FLAGS],
    { writeFile: (name, contents) => void (outputs[name] = contents) },
  );
  if (error) throw new Error(`The kernels did not compile.\n${stderr}`, { cause: error });
  // JavaScript gets a `bool` as 0 or 1.
  const members = [...outputs["kernels.d.ts"].matchAll(/export function (.*);/g)].map(
    ([, signature]) => `  ${signature.replace(/: boolean$/, ": 0 | 1")};\n`,
  );
  writeIfChanged(
    TARGET,
    `${start}export interface Kernels {\n  readonly memory: WebAssembly.Memory;\n${members.join("")}}\n` +
      `export const KERNEL_BYTES: string = ${JSON.stringify(Buffer.from(outputs["kernels.wasm"]).toString("latin1"))};\n`,
  );
}
