import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const manual = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));
export const pages = ["README.md", "CONTRIBUTING.md", ...manual.map((name) => `docs/${name}`)];
export const textOf = (page) => readFileSync(join(root, page), "utf8");

/** A block marked "no-run" needs something that a test cannot have, such as a cloud account. */
export function blocksOf(page, languages) {
  const blocks = [...textOf(page).matchAll(/^```(.*)\n([^]*?)^```$/gm)];
  return blocks.filter(([, language]) => languages.includes(language)).map(([, , code]) => code);
}
