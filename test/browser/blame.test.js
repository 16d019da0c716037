import { expect, onTestFinished, test } from "vitest";
import { DeltaTable } from "../../dist/src/index.js";
import { startInspector } from "../../dist/src/inspector/server.js";
import { tempFolder } from "../support/folders.js";
import { launchChromium } from "./support/chromium.js";

const MARKUP = "<img src=x onerror=alert(1)>";

test("the page traces a row, shows users' text as text, and follows new commits", async () => {
  const folder = tempFolder();
  const table = await DeltaTable.create(folder, { schema: "id int, note string" });
  const rows = Array.from({ length: 300 }, (_, id) => ({ id, note: "new" }));
  await table.write(rows, { mode: "append" });
  await table.update({ set: { note: "'old'" } });
  await table.vacuum({ retentionHours: 0, force: true });
  const { version } = await table.update({ where: "id = 7", set: { note: `'${MARKUP}'` }, userMetadata: MARKUP });

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 390, height: 800 } });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  const inspector = await startInspector(await DeltaTable.open(folder));
  onTestFinished(() => inspector.close());
  await page.goto(inspector.url);
  await page.getByRole("link", { name: "Blame" }).click();
  const trace = async (where) => {
    await page.getByPlaceholder("id = 7").fill(where);
    await page.getByRole("button", { name: "Trace" }).click();
  };
  const card = (name) => page.getByRole("region", { name, exact: true });

  await trace("id = 7");
  await card(`Version ${version}`).waitFor();
  expect(await card(`Version ${version}`).locator("mark").allTextContents()).toEqual(["old", MARKUP]);
  expect(await page.locator("q").textContent()).toBe(MARKUP);
  expect(await page.locator("main img").count()).toBe(0);
  expect(await card("Cut in the trail").textContent()).toContain("versions 1 to 2: vacuum");
  expect(await page.locator("html").evaluate((html) => html.scrollWidth)).toBe(390);

  await table.delete({ where: "true" });
  await card(`Version ${version + 1}`)
    .getByText("1 row deleted")
    .waitFor();

  await trace("true");
  await page.getByText("There are more.").waitFor();
  await page.getByRole("link", { name: "Older commits" }).click();
  await card(`Version ${version}`).waitFor();

  await trace("nope = 1");
  expect(await page.getByRole("alert").textContent()).toContain('There is no column "nope"');
  expect(faults).toEqual([]);
});
