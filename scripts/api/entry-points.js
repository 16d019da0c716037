import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../build/files.js";

const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** What a program can import, such as "deltalog/log", with the paths of its declarations and of their source. */
export const entryPoints = Object.entries(exports)
  .filter(([, { types }]) => types)
  .map(([entry, { types }]) => ({
    name: entry.replace(".", "deltalog"),
    types: join(root, types),
    source: join(root, types.replace("dist/", "").replace(".d.ts", ".ts")),
  }));
