// The sh blocks of the README and the manual, which show commands without their output. Each block
// runs line by line in a folder of its own.
import { expect, test } from "vitest";
import { deltalog, succeed } from "./cli/run.js";
import { blocksOf, pages } from "./support/docs.js";
import { tempFolder } from "./support/folders.js";
import { makeSampleFiles } from "./support/sample-files.js";

/** The only lines that are not run. Any other must be deltalog commands, alone or joined by pipes. */
const NOT_RUN = {
  "installs, packs, or runs a script of this repository": /^(?:\w+=\w+ )?npm (?:install|pack|test|run)\b/,
  "starts a Spark cluster": /^node scripts\/spark-cluster\.js\b/,
  "needs a Spark cluster": / --engine sc:\/\//,
  "serves until Ctrl-C": /^(?:npx )?deltalog ui /,
};

function linesOf(code) {
  return code
    .replaceAll("\\\n", " ")
    .split("\n")
    .filter((line) => !/^\s*(?:#|$)/.test(line));
}

/** The arguments of each command of a line. It refuses what a shell would not pass on as it stands. */
function commandsOf(line) {
  const commands = [[]];
  for (const [word] of line.matchAll(/(?:"[^"]*"|'[^']*'|\S)+/g)) {
    if (word.startsWith("#")) break;
    if (word === "|") {
      commands.push([]);
      continue;
    }
    expect(word, line).toMatch(/^(?:"[^"$`\\]*"|'[^']*'|[\w./:=@,+-])+$/);
    commands.at(-1).push(word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
  }
  return commands.map((words) => {
    const [program, ...args] = words[0] === "npx" ? words.slice(1) : words;
    expect(program, line).toBe("deltalog");
    return args;
  });
}

const isRun = (line) => !Object.values(NOT_RUN).some((rule) => rule.test(line));
const blocks = pages.flatMap((page) => blocksOf(page, ["sh"]).map((code, i) => [page, i + 1, linesOf(code)]));

test.each(blocks.filter(([, , lines]) => lines.some(isRun)))("%s: shell sample %i runs", async (_, __, lines) => {
  const pipelines = lines.filter(isRun).map(commandsOf);
  const before = process.cwd();
  process.chdir(tempFolder());
  try {
    await makeSampleFiles(".", pipelines.flat());
    for (const commands of pipelines) {
      let stdin = "";
      for (const args of commands) {
        const { code, stderr, stdout, bytes } = await deltalog(args, { stdin });
        expect(code, `deltalog ${args.join(" ")}\n${stderr || stdout}`).toBe(0);
        stdin = bytes;
      }
    }
  } finally {
    process.chdir(before);
  }
});

test("each reason not to run a line still has a line", () => {
  const lines = blocks.flatMap(([, , own]) => own);
  expect(Object.keys(NOT_RUN).filter((reason) => !lines.some((line) => NOT_RUN[reason].test(line)))).toEqual([]);
});

test("every command and flag in a shell sample exists", async () => {
  const lines = pages
    .flatMap((page) => blocksOf(page, ["sh"]))
    .flatMap((code) => code.replaceAll("\\\n", " ").split(/\n| \| /));
  const commands = lines
    .map((line) => /^(?:npx )?deltalog (\w.*)/.exec(line.replace(/"[^"]*"|'[^']*'|#.*/g, ""))?.[1])
    .filter(Boolean);
  expect(commands.length).toBeGreaterThan(20);
  for (const command of commands) {
    const words = command.split(/\s+/);
    const { stdout } = await succeed([...words.slice(0, words[0] === "pipeline" ? 2 : 1), "--help"]);
    const flags = words.filter((word) => word.startsWith("--"));
    expect(
      flags.filter((flag) => !new RegExp(`${flag}(?![\\w-])`).test(stdout)),
      command,
    ).toEqual([]);
    expect(stdout).toContain(`Usage: deltalog ${words[0]}`);
  }
});
