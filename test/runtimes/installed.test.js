// The packed file, installed into a project that has no configuration for it, under each runtime and build tool.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { root } from "../../scripts/build/files.js";
import { toolsFolder } from "../../scripts/setup-runtimes.js";
import { DeltaTable } from "../../src/index.js";
import { launchChromium } from "../browser/support/chromium.js";
import { serveS3 } from "../storage/support/servers.js";
import { tempFolder } from "../support/folders.js";
import { run, startMiniflare, tool, toolEnv, toolPath } from "./support/tools.js";
import { buildWorker, callWorker } from "./support/worker.js";

const RELOADED = {
  reloaded: [
    { id: -1, day: 0, note: "zstd" },
    { id: -2, day: 1, note: "gzip" },
    { id: 2, day: 2, note: "updated" },
  ],
  now: 20_002,
  before: 40_000,
};

const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const entries = Object.keys(manifest.exports)
  .filter((entry) => !entry.endsWith(".json"))
  .map((entry) => entry.replace(".", "deltalog"));
const project = mkdtempSync(join(toolsFolder, "project-"));
/** DELTALOG_TARBALL names a file that is packed already. */
const tarball = process.env.DELTALOG_TARBALL ?? join(project, `deltalog-${manifest.version}.tgz`);

function copyProject(folder) {
  cpSync(new URL("project", import.meta.url), folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  const imports = entries.map((entry, i) => `import * as entry${i} from "${entry}";\n`).join("");
  writeFileSync(
    join(folder, "entries.js"),
    `${imports}export const entries = [${entries.map((_, i) => `entry${i}`)}];\n`,
  );
}

beforeAll(async () => {
  copyProject(project);
  if (!process.env.DELTALOG_TARBALL) await run(root, "npm", "pack", "--pack-destination", project);
  // Next takes the folder with the lock file for the top of the project, and needs itself to be below that.
  await run(project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "--no-package-lock", tarball);
});

afterAll(() => rmSync(project, { recursive: true }));

test.each([
  ["bun", ["--no-install"]],
  ["deno", ["run", "--allow-read", "--allow-write", "--allow-env", "--allow-sys"]],
])("%s writes, overwrites and reads a table on disk, which Node then reads", async (name, flags) => {
  const path = tempFolder();
  const { stdout, stderr } = await tool(project, name, ...flags, "script.js", path);
  expect([JSON.parse(stdout), stderr]).toEqual([RELOADED, ""]);
  expect((await (await DeltaTable.open(path)).verify({ deep: true })).ok).toBe(true);
});

test("installed by pnpm, which hides undeclared packages, every entry point loads and a table works", async () => {
  const folder = tempFolder();
  copyProject(folder);
  await tool(folder, "pnpm", "add", "--prefer-offline", "--config.hoist=false", tarball);
  const { stdout } = await run(folder, process.execPath, "--import", "./entries.js", "script.js", "sales");
  expect(JSON.parse(stdout)).toEqual(RELOADED);
});

describe("with skipLibCheck off, the types compile", () => {
  /** The compiler's errors, one to a line. */
  async function errorsIn(file, compilerOptions) {
    const always = { strict: true, noEmit: true, skipLibCheck: false, allowJs: true };
    const config = { compilerOptions: { ...always, ...compilerOptions }, files: [file] };
    writeFileSync(join(project, "types.json"), JSON.stringify(config));
    const { stdout } = await tool(project, "tsc", "--project", "types.json").catch((error) => {
      if (!error.stdout) throw error;
      return error;
    });
    return stdout.split("\n").filter((line) => /^\S/.test(line));
  }

  test("in a Node project, without the DOM library", async () => {
    const options = { target: "es2022", lib: ["es2023"], module: "nodenext", types: ["node"] };
    expect(await errorsIn("entries.js", options)).toEqual([]);
  });

  test("in a Next.js project", async () => {
    const options = { target: "es2017", lib: ["dom", "dom.iterable", "esnext"], module: "esnext" };
    expect(await errorsIn("typed-page.ts", { ...options, moduleResolution: "bundler", isolatedModules: true })).toEqual(
      [],
    );
  });

  test("in a Worker, but for the clash of Cloudflare's globals with Node's, which apache-arrow refers to", async () => {
    const options = { target: "es2024", lib: ["es2024"], module: "es2022", moduleResolution: "bundler" };
    const errors = await errorsIn("worker/typed.ts", { ...options, types: ["@cloudflare/workers-types"] });
    expect(errors.filter((line) => !/^\S*node_modules\/@(types\/node|cloudflare\/workers-types)\//.test(line))).toEqual(
      [],
    );
  });
});

describe.each([
  ["Turbopack", []],
  ["webpack", ["--webpack"]],
])("Next.js under %s", (name, flags) => {
  const folder = join(project, name);
  let built, server, url;

  beforeAll(async () => {
    cpSync(join(project, "next"), folder, { recursive: true });
    built = await tool(folder, "next", "build", ...flags);
    // The build had no optional package. DuckDB is there only for the server.
    mkdirSync(join(folder, "node_modules"), { recursive: true });
    symlinkSync(join(root, "node_modules/@duckdb"), join(folder, "node_modules/@duckdb"), "junction");
    const options = { cwd: folder, env: toolEnv, stdio: ["ignore", "pipe", "inherit"] };
    server = spawn(toolPath("next"), ["start", "--hostname", "127.0.0.1", "--port", "0"], options);
    url = await new Promise((resolve, reject) => {
      let printed = "";
      server.on("exit", () => reject(new Error(`next start ended: ${printed}`)));
      server.stdout.on("data", (text) => {
        if ((printed += text).includes("Ready")) resolve(/http:\/\/127\.0\.0\.1:\d+/.exec(printed)[0]);
      });
    });
  });

  afterAll(async () => {
    if (server?.kill("SIGKILL")) await once(server, "exit");
  });

  const post = async (route, body) => (await fetch(`${url}/${route}`, { method: "POST", body })).json();

  test("the build has no warning", () => {
    expect(built.stdout + built.stderr).not.toMatch(/warning|deltalog\/dist/i);
  });

  test("a route handler writes, overwrites and reads a table on disk", async () => {
    expect(await post("reload", tempFolder())).toEqual(RELOADED);
  });

  test("a route handler imports every entry point, loads a CSV file and queries it", async () => {
    const file = join(tempFolder(), "sales.csv");
    writeFileSync(file, "item,price\ntea,3.5\ncake,4.25\n");
    expect(await post("entries", file)).toEqual({ sums: [{ total: 7.75 }], loaded: entries.length });
  });

  test("a client component writes, overwrites and reads a table in OPFS", async () => {
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(url, { timeout: 120_000 });
    expect(await page.textContent("output", { timeout: 120_000 })).toBe(JSON.stringify(RELOADED));
  });
});

describe("a Cloudflare Worker, without nodejs_compat", () => {
  let built, miniflare;
  const call = (step, argument) => callWorker(miniflare, step, argument);

  beforeAll(async () => {
    built = await buildWorker(join(project, "worker"));
    miniflare = startMiniflare(built.options);
  });

  afterAll(() => miniflare?.dispose());

  test("fits the 3 MiB of the free plan", () => {
    expect(built.size.gzipped).toBeLessThan(3 * 2 ** 20);
  });

  test("writes, overwrites and reads a table in R2", async () => {
    expect(await call("reload")).toEqual(RELOADED);
  });

  test("does the same through the S3 API", async () => {
    const { storageOptions } = await serveS3();
    expect(await call("s3", storageOptions)).toEqual(RELOADED);
  });

  test("gives each of many concurrent requests a version of its own", async () => {
    const rows = Array.from({ length: 12 }, (_, id) => ({ id }));
    const versions = await Promise.all(rows.map((row) => call("append", row)));
    expect(versions.sort((a, b) => a - b)).toEqual(rows.map(({ id }) => id));
    expect(await call("read")).toEqual(rows);
  });

  test("sends a large file in parts", async () => {
    expect(await call("large", { rows: 300, bytes: 60_000 })).toBe(300);
    const { objects } = await (await miniflare.getR2Bucket("LAKE")).list({ prefix: "large/part" });
    // The tag of an object ends in the number of its parts.
    expect(objects.map(({ etag }) => etag.split("-")[1])).toEqual(["3"]);
  });

  test("runs the operations that load on first use", async () => {
    const rows = [
      { id: 1, note: "OLD" },
      { id: 3, note: "old" },
      { id: 4, note: "new" },
    ];
    expect(await call("change")).toEqual({ rows, ok: true });
  });

  test("is told that it has no disk", async () => {
    expect(await call("localPath")).toMatchObject({ code: "NO_LOCAL_DISK" });
  });
});

test("a Cloudflare Worker with nodejs_compat and a recent date writes, overwrites and reads a table in R2", async () => {
  const folder = join(project, "compat");
  cpSync(new URL("project/worker", import.meta.url), folder, { recursive: true });
  const config = JSON.parse(readFileSync(join(folder, "wrangler.json"), "utf8"));
  Object.assign(config, { compatibility_date: "2026-04-01", compatibility_flags: ["nodejs_compat"] });
  writeFileSync(join(folder, "wrangler.json"), JSON.stringify(config));
  const miniflare = startMiniflare((await buildWorker(folder)).options);
  onTestFinished(() => miniflare.dispose());
  expect(await callWorker(miniflare, "reload")).toEqual(RELOADED);
});
