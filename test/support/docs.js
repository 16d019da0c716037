import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const manual = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));
export const pages = ["README.md", "CONTRIBUTING.md", ...manual.map((name) => `docs/${name}`)];
export const textOf = (page) => readFileSync(join(root, page), "utf8");

/** The fenced blocks of a Markdown text. `language` is all that follows the fence, such as "js no-run". */
export function blocksIn(markdown) {
  return [...markdown.matchAll(/^( *)```(.*)\n([^]*?)^\1```$/gm)].map((match) => ({
    language: match[2],
    code: match[3].replace(new RegExp(`^${match[1]}`, "gm"), ""),
    line: markdown.slice(0, match.index).split("\n").length,
  }));
}

export function blocksOf(page, languages) {
  return blocksIn(textOf(page))
    .filter(({ language }) => languages.includes(language))
    .map(({ code }) => code);
}
