// FolderStorage in Chromium. `deltalog` is a global of each page.
/* global deltalog */
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { root } from "../../scripts/build/files.js";
import { writeDelta } from "../../src/index.js";
import { bytes, listed, readContract, text, writeContract } from "../storage/support/contract.js";
import { filesBelow, tempFolder } from "../support/folders.js";
import { launchChromiumProfile } from "./support/chromium.js";
import { storeInPage } from "./support/store-in-page.js";

const profile = mkdtempSync(join(tmpdir(), "deltalog-profile-"));
let browser, server, mainTab;
let names = 0;
const unusedName = () => `t${++names}`;

beforeAll(async () => {
  const stdin = { contents: 'export * from "deltalog"; export * from "deltalog/browser";', resolveDir: root };
  const { outputFiles } = await build({ stdin, bundle: true, minify: true, globalName: "deltalog", write: false });
  server = createServer(({ url }, response) =>
    response.end(url === "/lib.js" ? outputFiles[0].contents : '<!doctype html><script src="/lib.js"></script>'),
  );
  [browser] = await Promise.all([launchChromiumProfile(profile), once(server.listen(0, "127.0.0.1"), "listening")]);
  mainTab = await openTab();
});

afterAll(async () => {
  await browser?.close();
  server?.close();
  rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
});

async function openTab() {
  const tab = await browser.newPage();
  await tab.goto(`http://127.0.0.1:${server.address().port}`, { timeout: 120_000 });
  await tab.evaluate(async () => {
    globalThis.objects = [new deltalog.FolderStorage(await navigator.storage.getDirectory())];
  });
  return tab;
}

async function otherTab() {
  const tab = await openTab();
  onTestFinished(() => tab.close());
  return tab;
}

/** Gives the version, or the error's code. */
const append = (tab, url, id) =>
  tab.evaluate(
    ([url, id]) =>
      deltalog.writeDelta(url, [{ id }], { mode: "append" }).then(
        ({ version }) => version,
        ({ code }) => code,
      ),
    [url, id],
  );

const idsIn = (url) =>
  mainTab.evaluate(async (url) => {
    const table = await deltalog.DeltaTable.open(url);
    if (!(await table.verify({ deep: true })).ok) throw new Error("The table is damaged.");
    return (await table.scan({ orderBy: "id" }).toRows({ json: true })).map(({ id }) => id);
  }, url);

describe("in the private file system", () => {
  const open = () => ({ storage: storeInPage(mainTab), path: unusedName() });
  readContract(open);
  writeContract(open);

  test("a folder goes only if it is empty, and never in place of a file", async () => {
    const { storage, path } = open();
    for (const name of ["full/file", "empty/file"]) await storage.put(`${path}/${name}`, bytes("x"));
    await storage.delete(`${path}/empty/file`);
    await storage.delete(`${path}/empty`);
    expect(await storage.listFolders(path)).toEqual([`${path}/empty`, `${path}/full`]);
    for (const name of ["full/file", "full", "empty", "missing"]) await storage.deleteEmptyFolder(`${path}/${name}`);
    expect(await storage.listFolders(path)).toEqual([`${path}/full`]);
    expect(await listed(storage, path, { recursive: true })).toEqual(["full/file"]);
  });

  test("of two tabs that create the same files, one wins each", async () => {
    const path = unusedName();
    const stores = [mainTab, await otherTab()].map(storeInPage);
    for (let i = 0; i < 15; i++) {
      const won = await Promise.all(stores.map((storage, tab) => storage.create(`${path}/${i}`, bytes(`${tab}`))));
      expect(won.toSorted()).toEqual([false, true]);
      expect(text(await stores[0].read(`${path}/${i}`))).toBe(`${won.indexOf(true)}`);
    }
  });

  test("tabs that append at once lose no commit", async () => {
    const url = `opfs://lake/${unusedName()}`;
    const tabs = [mainTab, await otherTab()];
    const ids = Array.from({ length: 14 }, (_, id) => id);
    const versions = await Promise.all(ids.map((id) => append(tabs[id % 2], url, id)));
    expect(versions.toSorted((a, b) => a - b)).toEqual(ids);
    expect(await idsIn(url)).toEqual(ids);
  });

  test.each([
    ["before", [0, 2]],
    ["after", [0, 1, 2]],
  ])("a tab that dies with the lock, just %s it renames a commit, leaves a whole table", async (moment, ids) => {
    const url = `opfs://lake/${unusedName()}`;
    await append(mainTab, url, 0);
    const tab = await otherTab();
    const stallAtCommit = ([url, moment]) =>
      new Promise((stalled) => {
        const { move } = FileSystemFileHandle.prototype;
        FileSystemFileHandle.prototype.move = async function (name) {
          if (moment === "after" || !name.endsWith(".json")) await move.call(this, name);
          if (name.endsWith(".json")) await new Promise(() => stalled());
        };
        void deltalog.writeDelta(url, [{ id: 1 }], { mode: "append" });
      });
    await tab.evaluate(stallAtCommit, [url, moment]);
    await tab.close();
    expect(await append(mainTab, url, 2)).toBe(ids.length - 1);
    expect(await idsIn(url)).toEqual(ids);
  });

  test("a tab that dies while it writes files leaves each as it was", async () => {
    const { storage, path } = open();
    await storage.put(`${path}/old`, bytes("old"));
    const tab = await otherTab();
    await tab.evaluate(async (path) => {
      const [storage] = globalThis.objects;
      const stall = (write) =>
        new Promise((stalled) => {
          FileSystemWritableFileStream.prototype.close = () => new Promise(() => stalled());
          void write(new Uint8Array(100_000));
        });
      await stall((bytes) => storage.create(`${path}/new`, bytes));
      await stall((bytes) => storage.put(`${path}/old`, bytes));
    }, path);
    await tab.close();
    expect((await listed(storage, path)).filter((name) => !/^\..*\.tmp$/.test(name))).toEqual(["old"]);
    expect(text(await storage.read(`${path}/old`))).toBe("old");
    expect(await storage.create(`${path}/new`, bytes("whole"))).toBe(true);
  });

  test.each([
    ["Web Locks", "delete Navigator.prototype.locks"],
    ["a rename", "delete FileSystemFileHandle.prototype.move"],
    [
      "a rename that works",
      'void (FileSystemFileHandle.prototype.move = () => Promise.reject(new DOMException("", "NotSupportedError")))',
    ],
  ])("a browser without %s refuses to write, and leaves no file", async (_, removal) => {
    const name = unusedName();
    const tab = await otherTab();
    await tab.evaluate(removal);
    expect(await append(tab, `opfs://lake/${name}`, 0)).toBe("ATOMIC_CREATE_UNSUPPORTED");
    expect(await listed(storeInPage(mainTab), `lake/${name}`, { recursive: true })).toEqual([]);
  });

  test("a write beyond the site's quota fails as STORAGE_FULL, and the table carries on", async () => {
    const url = `opfs://lake/${unusedName()}`;
    await append(mainTab, url, 0);
    const tab = await otherTab();
    const session = await browser.newCDPSession(tab);
    const { origin } = new URL(tab.url());
    await session.send("Storage.overrideQuotaForOrigin", { origin, quotaSize: 1 });
    const outcome = await append(tab, url, 1).finally(() => session.send("Storage.overrideQuotaForOrigin", { origin }));
    expect([outcome, await append(tab, url, 2)]).toEqual(["STORAGE_FULL", 1]);
    expect(await idsIn(url)).toEqual([0, 2]);
  });
});

describe("in a folder of the user's", () => {
  /** A headless browser shows no picker, but a dropped folder gives the same kind of handle, with the right to read. */
  async function tabWith(folder) {
    const tab = await otherTab();
    await tab.evaluate(() => {
      addEventListener("dragover", (event) => event.preventDefault());
      globalThis.dropped = new Promise((resolve) =>
        addEventListener("drop", (event) => {
          event.preventDefault();
          resolve(event.dataTransfer.items[0].getAsFileSystemHandle());
        }),
      );
    });
    const session = await browser.newCDPSession(tab);
    const data = { items: [], files: [folder], dragOperationsMask: 1 };
    for (const type of ["dragEnter", "dragOver", "drop"])
      await session.send("Input.dispatchDragEvent", { type, x: 9, y: 9, data });
    return tab;
  }

  test("a table that Node wrote is read, and a commit is refused", async () => {
    const folder = tempFolder();
    await writeDelta(join(folder, "sales"), [{ id: 1, day: "tue 50%" }], { partitionBy: ["day"] });
    const files = filesBelow(folder);
    const tab = await tabWith(folder);
    const result = await tab.evaluate(async () => {
      const table = await deltalog.DeltaTable.open("sales", {
        storage: new deltalog.FolderStorage(await globalThis.dropped),
      });
      const rows = await table.scan().toRows({ json: true });
      return {
        rows,
        refusal: await table.write(rows, { mode: "append" }).catch(({ code, message }) => ({ code, message })),
      };
    });
    expect(result).toEqual({
      rows: [{ id: 1, day: "tue 50%" }],
      refusal: { code: "ATOMIC_CREATE_UNSUPPORTED", message: expect.stringContaining("soleWriter") },
    });
    expect(filesBelow(folder)).toEqual(files);
  });

  // Only a person can grant the right to write, so a private folder that is not known as one stands in.
  test("soleWriter allows commits", async () => {
    const tab = await otherTab();
    const outcomes = await tab.evaluate(async (name) => {
      const handle = await (await navigator.storage.getDirectory()).getDirectoryHandle(name, { create: true });
      FileSystemDirectoryHandle.prototype.resolve = async () => null;
      const write = (options) =>
        deltalog.writeDelta("sales", [{ id: 1 }], { storage: new deltalog.FolderStorage(handle, options) }).then(
          ({ version }) => version,
          ({ code }) => code,
        );
      return [await write(), await write({ soleWriter: true })];
    }, unusedName());
    expect(outcomes).toEqual(["ATOMIC_CREATE_UNSUPPORTED", 0]);
  });

  test("two folders of one name are different stores", async () => {
    const urls = await mainTab.evaluate(() =>
      [1, 2].map(() => new deltalog.FolderStorage({ kind: "directory", name: "My data" }).url),
    );
    expect(urls).toEqual(["folder://my-data/", "folder://my-data~2/"]);
  });
});
