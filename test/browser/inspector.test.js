import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { DeltaTable, writeDelta } from "../../dist/src/index.js";
import { tempFolder } from "../support/folders.js";
import { launchChromium } from "./support/chromium.js";

const BIN = fileURLToPath(new URL("../../dist/src/cli/bin.js", import.meta.url));

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** Runs `deltalog ui` and opens its page. The test fails if the page throws, breaks its policy or asks another host. */
async function inspect(folder, options) {
  const server = spawn(process.execPath, [BIN, "ui", folder]);
  const ended = once(server, "exit");
  const stop = () => (server.kill(), ended);
  onTestFinished(stop);
  const [line] = await Promise.race([once(server.stdout, "data"), ended]);
  const url = String(line).trim();
  const page = await browser.newPage({ permissions: ["clipboard-read", "clipboard-write"], ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.text().startsWith("Failed to load resource") || faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return {
    page,
    url,
    stop,
    link: (name) => page.getByRole("link", { name, exact: true }),
    see: (text) => page.getByText(text).first().waitFor(),
  };
}

/** Runs a command as someone would who has deltalog installed, from some other folder. */
async function inShell(command) {
  const bin = join(tempFolder(), "bin");
  mkdirSync(bin);
  writeFileSync(join(bin, "deltalog"), '#!/bin/sh\nexec "$NODE" "$BIN" "$@"\n', { mode: 0o755 });
  const env = { PATH: bin + delimiter + process.env.PATH, NODE: process.execPath, BIN };
  await promisify(execFile)("sh", ["-c", command], { cwd: bin, env });
}

const salesOn = (...days) =>
  days.flatMap((day) => Array.from({ length: 30 }, (_, i) => ({ id: day * 100 + i, day: `2026-01-0${day}` })));

/** Version 2 is a static overwrite that was meant to add the fifth day. */
async function salesTable() {
  const folder = join(tempFolder(), "Ann's sales");
  await writeDelta(folder, salesOn(1, 2, 3), { schema: "id int, day date", partitionBy: ["day"] });
  const table = await DeltaTable.open(folder);
  await table.write(salesOn(4), { mode: "append" });
  await table.write(salesOn(5), { mode: "overwrite" });
  return { folder, table };
}

test("someone finds the commit that dropped their partitions, runs the offered command, and has them back", async () => {
  const { folder, table } = await salesTable();
  const { page, link, see } = await inspect(folder);
  await see("Version 2 dropped 4 partitions that it did not write.");
  const flagged = page.getByRole("row").filter({ hasText: "Static overwrite" });
  await flagged.waitFor();
  expect([await flagged.locator(".dropped").count(), await flagged.locator(".added").count()]).toEqual([4, 1]);

  await table.write(salesOn(6), { mode: "append" });
  await link("Version 3").waitFor();

  await link("Review and undo").click();
  await see("It can be undone.");
  await page.getByRole("button", { name: "Copy" }).click();
  await see("Copied");
  await inShell(await page.evaluate(() => navigator.clipboard.readText()));

  const rows = await table.scan().toRows();
  expect(rows.sort((a, b) => a.id - b.id)).toEqual(salesOn(1, 2, 3, 4, 6));
  await see("Version 4 undid it.");
  await link("History").click();
  await page.getByRole("row").filter({ hasText: "undid version 2" }).waitFor();
  await page.getByRole("slider").first().waitFor();
  expect(await link("Review and undo").count()).toBe(0);
});

test("any commit's page tells whether it can be undone, and leads to the commit in the way", async () => {
  const { folder } = await salesTable();
  const { page, url, link, see } = await inspect(folder);
  await page.goto(`${url}#/version?version=1`);
  await link("Undo…").click();
  await see("It cannot be undone.");
  await link("Version 2").click();
  await see(/deltalog undo .* 2$/);
});

test("the keyboard reaches a version's rows, and the address keeps the filter and the page", async () => {
  const { folder, table } = await salesTable();
  const { page, link, see } = await inspect(folder, { colorScheme: "dark" });
  const tabTo = async (target) => {
    await target.waitFor();
    for (let presses = 0; !(await target.evaluate((element) => element === document.activeElement)); presses++) {
      expect(presses).toBeLessThan(40);
      await page.keyboard.press("Tab");
    }
  };
  await tabTo(page.getByRole("slider", { name: "Rows over time" }));
  await page.keyboard.press("ArrowLeft");
  await see("120 at version 1");
  await page.keyboard.press("Enter");
  await tabTo(link("Data"));
  await page.keyboard.press("Enter");
  await tabTo(page.getByLabel("Where"));
  await page.keyboard.type("id >= 2");
  await table.write(salesOn(6), { mode: "append" });
  await see("Live · version 3");
  await page.keyboard.type("00\n");
  await page.waitForURL(/where=/);
  await tabTo(link("Next"));
  await page.keyboard.press("Enter");
  await see("51 to 90 of 90");
  await page.reload();
  await see("51 to 90 of 90");
  expect(await page.getByLabel("Where").inputValue()).toBe("id >= 200");
  await page.goBack();
  await see("1 to 50");
});

test("markup in a value, a column name, a partition or a note stays text in every view", async () => {
  const markup = `<img src=x onerror="document.title='hit'">`;
  const folder = tempFolder();
  const options = { partitionBy: ["p"], userMetadata: markup, mode: "overwrite" };
  await writeDelta(folder, [{ [markup]: markup, p: markup }], { ...options, properties: { note: markup } });
  await writeDelta(folder, [{ [markup]: markup, p: "other" }], options);
  const { page, url, see } = await inspect(folder);
  const tabs = ["summary", "schema", "partitions", "files", "actions", "data"].map(
    (tab) => `version?version=1&tab=${tab}`,
  );
  for (const view of ["history", ...tabs, ...["summary", "partitions", "rows"].map((tab) => `compare?tab=${tab}`)]) {
    await page.goto("about:blank");
    await page.goto(`${url}#/${view}`, { waitUntil: "networkidle" });
    await see(markup);
    expect(await page.locator("img, [role=alert]").count(), view).toBe(0);
  }
});

test("a vacuumed version, a bad filter and a stopped server each explain themselves", async () => {
  const { folder } = await salesTable();
  for (const day of [1, 2, 3, 4]) rmSync(join(folder, `day=2026-01-0${day}`), { recursive: true });
  const { page, url, link, see, stop } = await inspect(folder);
  await link("Review and undo").click();
  await see("The files are gone");
  expect(await page.getByRole("button", { name: "Copy" }).count()).toBe(0);
  await link("← Earlier").click();
  await page.getByRole("heading", { name: "Version 1" }).waitFor();
  await link("Files").click();
  await see("file gone");
  await link("Data").click();
  await see("These rows can no longer be read");
  await page.goto(`${url}#/version?version=2&tab=data&where=nope>1`);
  await see("UNRESOLVED_COLUMN");
  await page.goto(`${url}#/version?version=2&tab=data&where=id<0`);
  await see("No rows match.");
  await link("Health").click();
  await page.getByRole("region", { name: "Readable versions" }).getByText("2", { exact: true }).waitFor();
  expect(await stop()).toEqual([0, null]);
  await see("The inspector is not answering");
});

test("a folder's page leads from its list to a doubled load, and shows it undone", async () => {
  const folder = tempFolder();
  const markup = "<img src=x> & co #1";
  for (const name of ["a", markup, "z/sales"])
    await writeDelta(join(folder, name), salesOn(1), { partitionBy: ["day"] });
  await writeDelta(join(folder, "z/sales"), salesOn(1), { mode: "append" });
  mkdirSync(join(folder, "broken/_delta_log"), { recursive: true });
  writeFileSync(join(folder, "broken/_delta_log/00000000000000000000.json"), "{");
  const { page, link, see } = await inspect(folder);
  const names = () => page.locator("td.name").allTextContents();
  await expect.poll(names, { timeout: 20_000 }).toEqual(["z/sales", "broken", markup, "a"]);
  expect(await page.locator("img").count()).toBe(0);

  await link(markup).click();
  await see("Live · version 0");
  await link("Tables").click();
  await link("broken").click();
  await page.getByRole("alert").getByText("00000000000000000000.json").waitFor();
  await link("Tables").click();

  await link("Version 1").click();
  await see("This commit looks like a second load of 30 rows that day=2026-01-01 already held");
  await page.getByRole("button", { name: "Copy" }).click();
  await see("Copied");
  await inShell(await page.evaluate(() => navigator.clipboard.readText()));
  await link("History").click();
  await see("undone by version 2");
  await link("Tables").click();
  await expect.poll(names, { timeout: 20_000 }).toEqual(["broken", markup, "a", "z/sales"]);

  await page.getByLabel("Name").fill("SALES");
  await page.keyboard.press("Enter");
  await expect.poll(names, { timeout: 20_000 }).toEqual(["z/sales"]);
});

test("an empty folder says so, and a new table with a long name fits a narrow window", async () => {
  const folder = tempFolder();
  const { page, link, see } = await inspect(folder, { viewport: { width: 390, height: 800 } });
  await see("There are no Delta tables here.");
  const name = "long".repeat(50);
  await writeDelta(join(folder, name), salesOn(1));
  await see("No open flags");
  const width = () => page.evaluate(() => document.documentElement.scrollWidth);
  expect(await width()).toBe(390);
  await link(name).click();
  await link("Version 0").waitFor();
  expect(await width()).toBe(390);
});
