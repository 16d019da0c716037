import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { expect, test, vi } from "vitest";
import { withFlagNames } from "../../src/cli/flag-names.js";
import { withProgress } from "../../src/cli/progress.js";
import { shellQuote } from "../../src/display/terminal-text.js";
import { writeDelta } from "../../src/index.js";
import { deltalog, folderWith, succeed } from "./run.js";

const BIN = fileURLToPath(new URL("../../dist/src/cli/bin.js", import.meta.url));

function start(args, env) {
  const child = spawn(process.execPath, [BIN, ...args], { env: { ...process.env, ...env } });
  const ended = Promise.all([once(child, "exit"), text(child.stderr)]).then(([[code], stderr]) => ({ code, stderr }));
  return { child, ended };
}

test("every command's help has examples", async () => {
  const names = [
    ...(await succeed(["--help"])).stdout.split("Commands:")[1].matchAll(/^ {2}(?!help|deltalog)([a-z-]+) /gm),
  ];
  expect(names.length).toBeGreaterThan(6);
  for (const [, name] of names) expect((await succeed([name, "--help"])).stdout).toContain("Examples:\n  ");
});

test("--version prints the package's version", async () => {
  const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url)));
  expect((await succeed(["--version"])).stdout).toBe(`${version}\n`);
});

test.each([
  [[], 2, "Usage: deltalog"],
  [["histroy", "t"], 2, "Did you mean history?"],
  [["read"], 2, "missing required argument"],
  [["read", "t", "--limit", "ten"], 2, "whole number"],
  [["read", "t", "--at", "yesterday"], 2, "Give a version"],
  [["read", "t", "--version", "3"], 2, "Did you mean --at?"],
  [["restore", "t", "--at=3"], 2, "Did you mean --to?"],
  [["write", "t", "a.csv", "--partitionOverwriteMode", "dynamic"], 2, "Did you mean --partition-overwrite?"],
  [["read", "no-such-table"], 1, "TABLE_NOT_FOUND"],
])("%j exits with %i and says why on stderr", async (args, code, message) => {
  expect(await deltalog(args)).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
});

test.each([
  [["read", "t", "--limit", "ten"], "INVALID_OPTION", "whole number"],
  [["read", "t", "--colums", "a"], "UNKNOWN_OPTION", "Did you mean --columns?"],
  [["delete", "t"], "INVALID_OPTION", "--where"],
])("with --json, the mistake in %j is reported as JSON", async (args, code, message) => {
  const result = await deltalog([...args, "--json"]);
  expect(result.code).toBe(2);
  expect(JSON.parse(result.stderr)).toEqual({ error: { code, message: expect.stringContaining(message) } });
});

test("a suggested command is quoted for the shell", () => {
  expect(shellQuote(["a/b.csv", "", "it's $HOME", "*.csv", "a\nb'"])).toBe(
    `a/b.csv '' 'it'\\''s $HOME' '*.csv' $'a\\nb\\''`,
  );
});

test("options become flags in a message, but a user's own words do not", () => {
  expect(withFlagNames('Column "timeZone" of /data/dryRun needs schemaMode "merge", or partitionBy.')).toBe(
    'Column "timeZone" of /data/dryRun needs --schema-mode merge, or --partition-by.',
  );
  expect(withFlagNames('Give rows, or the "schema" option.')).toBe("Give rows, or --schema.");
});

test.each([[true], [false]])("long work draws a bar only on a terminal: %s", async (isTTY) => {
  let drawn = "";
  const stderr = { isTTY, columns: 80, write: (piece) => (drawn += piece) };
  await withProgress({ host: { stderr, env: {} } }, async (report) => {
    await setTimeout(450);
    report("Loading", 0.5);
  });
  expect(drawn).toMatch(isTTY ? /█{12}░{12} 50% {2}Loading/ : /^$/);
});

test("the installed command writes from a pipe, and stops quietly when its reader goes", async () => {
  const at = folderWith();
  const writer = start(["write", at("t"), "-"]);
  writer.child.stdin.end(`n,text\n${"1,some text\n".repeat(100_000)}`);
  expect(await text(writer.child.stdout)).toBe("Version 0: wrote 100,000 rows in 1 file.\n");
  expect(await writer.ended).toEqual({ code: 0, stderr: "" });

  const reader = start(["read", at("t"), "--format", "csv"]);
  await once(reader.child.stdout, "data");
  reader.child.stdout.destroy();
  expect(await reader.ended).toEqual({ code: 0, stderr: "" });
});

test.each(["SIGINT", "SIGHUP"])("%s ends a write with nothing committed and no temporary file", async (signal) => {
  const [at, temporary] = [folderWith(), folderWith()];
  await writeDelta(at("t"), [{ n: 1 }]);
  const { child, ended } = start(["write", at("t"), "-", "--mode", "append"], { TMPDIR: temporary() });
  child.stdin.write("n\n2\n");
  await vi.waitFor(() => expect(readdirSync(temporary())).toHaveLength(1), { timeout: 60_000 });
  child.kill(signal);
  expect(await ended).toEqual({ code: 1, stderr: expect.stringContaining(`interrupted by ${signal}`) });
  expect([
    readdirSync(temporary()),
    readdirSync(at("t/_delta_log")).filter((name) => name.endsWith(".json")).length,
  ]).toEqual([[], 1]);
});
