import { build } from "esbuild";
import glob from "fast-glob";
import { basename, dirname, join } from "node:path";
import { root, writeIfChanged } from "./files.js";

/** These reach dist/ only inside something else that is built from them. */
const BUNDLED = ["src/inspector/page/**", "src/cli/bin.ts", "src/wasm/assembly/**"];

/** A platform.ts becomes platform.default.js, and platform.js gives the variant that "imports" in package.json picks. */
function writePlatformFile({ path, contents }) {
  writeIfChanged(join(dirname(path), "platform.default.js"), contents);
  writeIfChanged(path, `export * from "#${basename(dirname(path))}-platform";\n`);
}

/** Turns each source file into its JavaScript twin in dist/. Type declarations come from `tsc`. */
export async function transpile() {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: await glob("{common,log,src}/**/*.ts", { cwd: root, ignore: [...BUNDLED, "**/*.d.ts"] }),
    outbase: ".",
    outdir: "dist",
    format: "esm",
    target: "es2023",
    write: false,
  });
  for (const file of outputFiles) {
    if (basename(file.path) === "platform.js") writePlatformFile(file);
    else writeIfChanged(file.path, file.contents);
  }
}
