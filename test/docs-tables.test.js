// A table is for looking things up. What takes a paragraph belongs in a section or a list.
import { expect, test } from "vitest";
import { pages, textOf } from "./support/docs.js";

const MOST_WORDS = 25;

/** Code and the targets of links are not counted, so a cell may list any number of names. */
function longCells(markdown) {
  const rows = markdown.replace(/^```[^]*?^```$/gm, "").match(/^ *\|.*/gm) ?? [];
  const wordsIn = (cell) => cell.replace(/(`+).*?\1|\]\([^)]*\)/g, "").match(/\w\S*/g) ?? [];
  const cells = rows.flatMap((row) => row.split(/(?<!\\)\|/));
  return cells.filter((cell) => wordsIn(cell).length > MOST_WORDS).map((cell) => cell.trim());
}

test.each(pages)(`no table cell in %s has more than ${MOST_WORDS} words`, (page) => {
  expect(longCells(textOf(page))).toEqual([]);
});

test("a cell is measured by its prose", () => {
  const full = "word ".repeat(MOST_WORDS).trim();
  expect(longCells(`| ${full} \`one\`, \`two\` | ${full} \\| more |`)).toEqual([`${full} \\| more`]);
});
