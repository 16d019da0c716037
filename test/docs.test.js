// The programs and terminal sessions of the README and the manual, run as a reader would run them.
import { describe, expect, test } from "vitest";
import { blocksIn, pages, textOf } from "./support/docs.js";
import { checkSamples } from "./support/samples.js";

/** A reader types these into an empty folder, so they get no tables or files but those that they make. */
const FROM_NOTHING = ["docs/tutorial.md"];

test.each(pages.filter((page) => blocksIn(textOf(page)).length > 0))(
  "the samples in %s print what they show",
  async (page) => {
    await expect(checkSamples(textOf(page), { sampleFiles: !FROM_NOTHING.includes(page) })).resolves.toBeUndefined();
  },
);

describe("the check of samples", () => {
  const block = (language, ...lines) => ["```" + language, ...lines, "```", ""].join("\n");

  test("passes a page whose claims hold", async () => {
    const page = [
      block("js", "console.log([1n]); // => [ 1n ]", 'console.log("a b c\\nd");', "// => a ... c", "//    d"),
      block("js", "// now.mjs", "console.log(new Date());"),
      block("console", "$ cat > a.txt <<EOF", "x", "EOF", "$ cat \\", "  a.txt", "x", "$ false", "$ echo $?", "1"),
      block("console", "$ node now.mjs", "2020-01-02T03:04:05.678Z", "$ echo 1 file, 330 B", "1 file, 1.2 KiB"),
    ];
    await expect(checkSamples(page.join("\n"))).resolves.toBeUndefined();
  });

  test.each([
    ["a wrong value", block("js", "console.log(12); // => 1"), "but it printed:\n12"],
    ["claims on the wrong lines", block("js", "console.log(1);", "console.log(2); // => 1", "// => 2"), "printed"],
    ["a claim that holds only once", block("js", "for (const i of [1, 2]) {", "console.log(i); // => 1", "}"), "\n2"],
    ["a claim where nothing is printed", block("js", "1 + 1; // => 2"), "but it printed"],
    ["a claim that is never reached", block("js", "if (false) {", "console.log(1); // => 1", "}"), "never reaches"],
    ["a claim in other words", block("js", "console.log(2); // two"), "shows this output"],
    ["a value in a plain comment", block("js", "const sum = 1 + 1; // 3"), "cannot be checked"],
    ["a claim of nothing but dots", block("js", "console.log(1); // => ..."), "checks nothing"],
    ["a claim in a block that is not run", block("js no-run", "console.log(1); // => 1"), "cannot be checked"],
    ["a program that warns", block("js", 'console.warn("careful");'), "careful"],
    ["a file that nothing runs", block("js", "// job.mjs", "throw 1;"), "no session runs job.mjs"],
    ["wrong output of a command", block("console", "$ echo 1.5", "125"), "but it printed:\n1.5"],
    ["a line that is not shown", block("console", "$ echo a 1; echo b 2", "a ..."), "but it printed"],
    ["a wrong time", block("console", "$ echo 2020-01-01 00:00:00", "2020-01-01 00:00:01"), "but it printed"],
    ["a failure that is not shown", block("console", "$ false"), "exits with 1"],
    ["an error that is no failure", block("console", "$ echo error", "error"), "exits with 0"],
    ["output with no command", block("console", "3 rows"), "must start with"],
    ["output in a text block", block("text", "3 rows"), "cannot be checked"],
    ["output in a shell comment", block("sh", "deltalog read ./sales # prints 3 rows"), "cannot be checked"],
  ])("fails on %s", async (_, page, message) => {
    await expect(checkSamples(page)).rejects.toThrow(message);
  });
});
