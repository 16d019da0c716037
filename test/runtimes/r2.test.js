// R2Storage on workerd's own binding, which miniflare lends to Node.
import { afterAll, beforeAll, expect, test } from "vitest";
import { DeltaTable, writeDelta } from "../../src/index.js";
import { R2Storage } from "../../src/storage/cloudflare/index.js";
import { bytes, listed, readContract, text, writeContract } from "../storage/support/contract.js";
import { startMiniflare } from "./support/tools.js";

let miniflare, bucket;
let folders = 0;

beforeAll(async () => {
  miniflare = startMiniflare({ modules: true, script: "export default {};" });
  bucket = await miniflare.getR2Bucket("LAKE");
});

afterAll(() => miniflare?.dispose());

/** A store on the binding, with some of its methods replaced. */
function open(replaced = {}) {
  const methods = ["head", "get", "put", "delete", "list", "createMultipartUpload"];
  const binding = Object.fromEntries(methods.map((name) => [name, (...args) => bucket[name](...args)]));
  return { storage: new R2Storage({ ...binding, ...replaced }, "lake"), path: `t${++folders}` };
}

readContract(open);
writeContract(open);

test("lists over many pages, without the markers of folders", async () => {
  const { storage, path } = open({ list: (options) => bucket.list({ ...options, limit: 2 }) });
  for (const name of ["", "a", "b/x", "c", "d/", "d/x", "e", "f"]) await bucket.put(`${path}/${name}`, "");
  expect(await listed(storage, path)).toEqual(["a", "c", "e", "f"]);
  expect(await listed(storage, path, { after: `${path}/a`, recursive: true })).toEqual(["b/x", "c", "d/x", "e", "f"]);
  expect(await storage.listFolders(path)).toEqual([`${path}/b`, `${path}/d`]);
});

test("deletes more files than R2 takes at once", async () => {
  const { storage, path } = open();
  const paths = Array.from({ length: 1001 }, (_, i) => `${path}/${i}`);
  for (const file of [paths[0], paths[1000], `${path}/kept`]) await storage.put(file, bytes("x"));
  const deleted = [];
  await storage.deleteMany(paths, (file) => deleted.push(file));
  expect([deleted, await listed(storage, path)]).toEqual([paths, ["kept"]]);
});

test("refuses to commit through a binding that drops the condition", async () => {
  const { storage, path } = open({ put: (key, value) => bucket.put(key, value) });
  await expect(writeDelta(path, [{ id: 1 }], { storage })).rejects.toMatchObject({ code: "ATOMIC_CREATE_UNSUPPORTED" });
  expect(await listed(storage, path, { recursive: true })).toEqual([]);
});

test.each([
  ["its own", "ours", true],
  ["another writer's", "theirs", false],
])("after a lost answer, create knows %s file", async (_, stored, won) => {
  let isLost = false;
  const { storage, path } = open({
    async put(key, ...rest) {
      if (isLost || !key.endsWith("/commit")) return bucket.put(key, ...rest);
      isLost = true;
      await bucket.put(key, stored);
      throw new Error("Network connection lost.");
    },
  });
  expect(await storage.create(`${path}/commit`, bytes("ours"))).toBe(won);
  expect(text(await storage.read(`${path}/commit`))).toBe(stored);
});

test("a table is written and read while every other read finds R2 busy", async () => {
  let calls = 0;
  const busy = new Error("get: We encountered an internal error. Please try again. (10001)");
  const { storage, path } = open({ get: (...args) => (calls++ % 2 ? bucket.get(...args) : Promise.reject(busy)) });
  await writeDelta(path, [{ id: 1 }], { storage });
  expect(await (await DeltaTable.open(path, { storage })).scan().toRows()).toEqual([{ id: 1n }]);
});

test.each([
  ["get: Access Denied (10003)", "ACCESS_DENIED"],
  ["get: The specified bucket does not exist. (10006)", "BUCKET_NOT_FOUND"],
  ["Too many subrequests.", "STORAGE_FAILED"],
])("%s is not tried again, and never passes for a missing file", async (message, code) => {
  let calls = 0;
  const { storage, path } = open({ get: () => (calls++, Promise.reject(new Error(message))) });
  await expect(storage.read(path)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
  expect(calls).toBe(1);
});

test("a missing binding or name is an error that says what to pass", () => {
  expect(() => new R2Storage(undefined, "lake")).toThrow(/r2_buckets/);
  expect(() => new R2Storage(bucket)).toThrow(/bucket's name/);
});
