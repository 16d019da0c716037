import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { tool } from "./tools.js";

/** Has wrangler build the Worker in a folder as for a deployment. `options` make miniflare run what it would upload. */
export async function buildWorker(folder) {
  const out = join(folder, "out");
  await tool(folder, "wrangler", "deploy", "--dry-run", "--outdir", out);
  const wasm = readdirSync(out).filter((name) => name.endsWith(".wasm"));
  const modules = [
    { type: "ESModule", path: join(out, "index.js") },
    ...wasm.map((name) => ({ type: "CompiledWasm", path: join(out, name) })),
  ];
  const config = JSON.parse(readFileSync(join(folder, "wrangler.json"), "utf8"));
  const upload = Buffer.concat(modules.map(({ path }) => readFileSync(path)));
  return {
    options: {
      modules,
      modulesRoot: out,
      compatibilityDate: config.compatibility_date,
      compatibilityFlags: config.compatibility_flags,
    },
    size: { raw: upload.length, gzipped: gzipSync(upload).length },
  };
}

export async function callWorker(miniflare, step, argument = null) {
  const request = { method: "POST", body: JSON.stringify(argument) };
  const response = await miniflare.dispatchFetch(`http://localhost/${step}`, request);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
