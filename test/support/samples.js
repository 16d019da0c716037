// Runs the programs and terminal sessions of a page, and compares what they print with what the page shows.
// CONTRIBUTING.md has the convention.
import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { transformSync } from "esbuild";
import { blocksIn, root } from "./docs.js";
import { tempFolder } from "./folders.js";
import { makeSampleFiles } from "./sample-files.js";

/** Blocks that hold a file's content, and so claim no output. */
const DATA = ["json", "yaml", "sql", "csv"];
/** A comment that gives a value or speaks of output. */
const LOOKS_LIKE_OUTPUT =
  /(?:\/\/|#|\/\*) *(?:=>|->|→|[[{"'] ?\S|-?\d[\d.,n ]*$|(?:true|false|null|undefined|prints|outputs?:|gives|returns|throws)(?!\w)).*/im;
/** A `// =>` comment. One that has a line to itself goes on in the comment lines below it. */
const CLAIM = /^ *\/\/ =>.*(?:\n *\/\/(?! =>).*)*|\/\/ =>.*/gm;
const TIME = /\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?Z?/g;
/** The size of a file moves with every change to the Parquet writer. */
const SIZE = /[+-]?\d[\d.,]* (?:B|[KMG]iB)\b/g;
const HOUR_MS = 3_600_000;

const escaped = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
const isPresent = (time) => Math.abs(Date.now() - Date.parse(time.replace(" ", "T").replace(/Z?$/, "Z"))) < HOUR_MS;

function patternOf(line) {
  if (line === "...") return "[^]*";
  // The odd pieces are what the line was split at.
  return line
    .split(new RegExp(`(${TIME.source}|\\.\\.\\.|\\s+)`))
    .map((piece, i) => {
      if (i % 2 === 0) return escaped(piece);
      if (piece === "...") return "[^\\n]*";
      return piece.trim() === "" ? "\\s+" : `(?:${escaped(piece)}|<present>)`;
    })
    .join("");
}

/** Spacing and sizes in bytes are free, `...` leaves out text, and any time stands for the present. */
function standsFor(shown, printed) {
  const lines = shown.replace(SIZE, "<size>").split("\n");
  const patterns = lines.map((line) => patternOf(line.trim())).filter(Boolean);
  const text = printed.replace(SIZE, "<size>").replace(TIME, (time) => (isPresent(time) ? "<present>" : time));
  return new RegExp(`^${patterns.join("\\s+")}$`).test(text.trim());
}

function compare(what, shown, printed) {
  if (/^[.\s]+$/.test(shown) && shown.includes("..."))
    throw new Error(`${what} shows only "...", which checks nothing`);
  if (!standsFor(shown, printed)) throw new Error(`${what} shows:\n${shown}\nbut it printed:\n${printed}`);
}

function refuseUncheckedClaims(code) {
  const [claim] = LOOKS_LIKE_OUTPUT.exec(code) ?? [];
  if (claim) throw new Error(`"${claim}" reads as output, which cannot be checked there`);
}

/** An empty project that has the package installed, and a function that runs a line of shell in it. */
function newProject() {
  const folder = tempFolder();
  const bin = join(folder, "node_modules/.bin");
  mkdirSync(bin, { recursive: true });
  symlinkSync(root, join(folder, "node_modules/deltalog"), "junction");
  symlinkSync(join(root, "node_modules/apache-arrow"), join(folder, "node_modules/apache-arrow"), "junction");
  const script = (name, line) => writeFileSync(join(bin, name), `#!/bin/sh\n${line}\n`, { mode: 0o755 });
  script("deltalog", `exec node "${join(root, "dist/src/cli/bin.js")}" "$@"`);
  // The real npx would only add its start-up time.
  script("npx", 'exec "$@"');
  const PATH = [bin, dirname(process.execPath), process.env.PATH].join(delimiter);
  const env = { ...process.env, PATH, TZ: "UTC", NO_COLOR: "1", FORCE_COLOR: undefined };
  const run = (program, ...args) => spawnSync(program, args, { cwd: folder, env, encoding: "utf8", timeout: 100_000 });
  return { folder, run };
}

/** Each claim becomes a statement that prints a mark, which ties it to the output since the mark before. */
function runProgram(code, project) {
  refuseUncheckedClaims(code.replace(CLAIM, ""));
  const claims = [];
  const marked = code.replace(CLAIM, (comment) => {
    claims.push(comment.replace(/^ *\/\/(?: =>)? ?/gm, ""));
    return `;console.log("\\x00${claims.length - 1}\\x00");`;
  });
  writeFileSync(join(project.folder, "sample.mjs"), transformSync(marked, { loader: "ts", target: "node20" }).code);
  const { status, stdout, stderr } = project.run(process.execPath, "sample.mjs");
  if (status !== 0 || stderr !== "") throw new Error(`the program failed or warned:\n${stderr}`);

  const unreached = new Set(claims.keys());
  const unclaimed = stdout.replace(/([^\0]*)\0(\d+)\0\n/g, (_, printed, index) => {
    compare("a comment", claims[index], printed);
    unreached.delete(Number(index));
    return "";
  });
  if (unclaimed !== "") throw new Error(`no "// =>" comment shows this output:\n${unclaimed}`);
  for (const index of unreached) throw new Error(`the program never reaches "// => ${claims[index]}"`);
}

/** The commands of a session, each with its continued lines or here-document, and the output shown below it. */
function stepsOf(session) {
  const [before, ...steps] = session.split(/^\$ /m);
  if (before !== "") throw new Error('a session must start with "$ "');
  return steps.map((step) => {
    const [command] = /^.*<< ?'?(\w+)'?\n[^]*?\n\1\n/.exec(step) ?? /^(?:.*\\\n)*.*\n/.exec(step);
    return { command: command.trimEnd(), shown: step.slice(command.length) };
  });
}

function runSession(steps, project) {
  let status = 0;
  for (const [i, { command, shown }] of steps.entries()) {
    const result = project.run("sh", "-c", `exec 2>&1; (exit ${status}); ${command}`);
    status = result.status;
    compare(`"${command}"`, shown, result.stdout);
    if (steps[i + 1]?.command !== "echo $?" && (status !== 0) !== /^error\b/m.test(shown)) {
      throw new Error(`"${command}" exits with ${status}. Show that with "$ echo $?"`);
    }
  }
}

/**
 * Runs a page's programs and sessions in order, in one folder, and throws at the first that is not as shown.
 * With `sampleFiles`, the tables and files that a session names are made for it if they are missing.
 */
export async function checkSamples(markdown, { sampleFiles = true } = {}) {
  const project = newProject();
  const blocks = blocksIn(markdown);
  const sessions = blocks.filter(({ language }) => language === "console");

  async function check({ language, code }) {
    const fileName = /^\/\/ ([\w-]+\.mjs)\n/.exec(code)?.[1];
    if (language === "js" && fileName) {
      refuseUncheckedClaims(code);
      if (!sessions.some((session) => session.code.includes(`node ${fileName}`))) {
        throw new Error(`no session runs ${fileName}`);
      }
      writeFileSync(join(project.folder, fileName), code);
    } else if (language === "js" || language === "ts") {
      runProgram(code, project);
    } else if (language === "console") {
      const steps = stepsOf(code);
      const commands = steps.map(({ command }) =>
        command
          .replace(/^npx |["']/g, "")
          .split(/\s+/)
          .slice(1),
      );
      if (sampleFiles) await makeSampleFiles(project.folder, commands);
      runSession(steps, project);
    } else if (language === "sh" || language.endsWith(" no-run")) {
      // docs-shell.test.js runs the sh blocks, and ignores what they print.
      refuseUncheckedClaims(code);
      if (/^\$ /m.test(code)) throw new Error('a session is checked only in a "console" block');
    } else if (!DATA.includes(language)) {
      throw new Error(`a block of "${language}" cannot be checked. Show output in a "console" block`);
    }
  }

  for (const block of blocks) {
    await check(block).catch((cause) => {
      throw new Error(`In the block at line ${block.line}, ${cause.message}`, { cause });
    });
  }
}
