// Installs the runtimes and build tools that test/runtimes tries the package in, into a per-user cache.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { cacheFolder, once, run } from "./setup-peers.js";

const PINS = [
  "next@16.5.0",
  "react@19.3.1",
  "react-dom@19.3.1",
  "@types/react@19.3.4",
  "@types/node@20.19.43",
  "typescript@5.9.3",
  // The last wrangler that runs on Node 20. It brings miniflare and workerd.
  "wrangler@4.86.0",
  "@cloudflare/workers-types@4.20260426.1",
  "bun@1.4.4",
  "deno@2.9.6",
  "pnpm@10.34.9",
];

/** A project made inside this folder finds the tools as its own dependencies. */
export const toolsFolder = join(cacheFolder, "runtimes");

async function install() {
  rmSync(toolsFolder, { recursive: true, force: true });
  mkdirSync(toolsFolder, { recursive: true });
  const options = ["--prefix", toolsFolder, "--no-audit", "--no-fund"];
  await run("npm", ["install", ...options, "--save-exact", "--ignore-scripts", ...PINS]);
  // Their install scripts put this platform's program in place.
  await run("npm", ["rebuild", ...options, "bun", "deno"]);
}

if (process.argv[1] && import.meta.url === pathToFileURL(process.argv[1]).href) {
  await once(join(toolsFolder, "installed"), PINS.join(" "), install);
}
