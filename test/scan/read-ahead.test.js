// How many bytes a scan has on their way from a remote store.
import { randomFillSync } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { tableFromArrays } from "apache-arrow";
import { expect, test } from "vitest";
import { DeltaTable, MemoryStorage, writeDelta } from "../../src/index.js";
import { readAhead } from "../../src/scan/read-ahead.js";

const MB = 2 ** 20;

/** Twelve files of 52 MB, of which `wanted` bytes each are read. */
function scanOf(wanted) {
  const admitted = [];
  const files = Array.from({ length: 12 }, (_, id) => ({ id, size: 52 * MB }));
  async function* read({ id }, admit) {
    await setImmediate();
    await admit(wanted);
    admitted.push(id);
    yield id;
  }
  return { admitted, parts: readAhead(files, read, { wantsAll: true, byBytesWanted: true }) };
}

test.each([
  [1, 12],
  [10, 7],
  [52, 2],
])("with %i MB wanted of each large file, %i are fetched at once", async (wanted, count) => {
  const { admitted, parts } = scanOf(wanted * MB);
  const ids = [(await parts.next()).value];
  await setImmediate();
  expect(admitted).toHaveLength(count);
  for await (const id of parts) ids.push(id);
  expect(ids).toEqual([...Array(12).keys()]);
});

test("as many files are started as the caller wants at the time, within the budget", async () => {
  let [started, wanted] = [0, 4];
  async function* read({ id }) {
    started++;
    yield await Promise.resolve(id);
  }
  const files = Array.from({ length: 20 }, (_, id) => ({ id, size: 4 * MB }));
  const parts = readAhead(files, read, { filesWanted: () => wanted });
  const ids = [];
  const counts = [];
  for (wanted of [4, 2, Infinity]) {
    ids.push((await parts.next()).value);
    counts.push(started);
  }
  expect(counts).toEqual([4, 4, 10]);
  for await (const id of parts) ids.push(id);
  expect(ids).toEqual([...files.keys()]);
});

test("a scan that stops early fetches none of the files that were waiting", async () => {
  const { admitted, parts } = scanOf(52 * MB);
  await parts.next();
  await setImmediate();
  await parts.return();
  expect(admitted).toEqual([0, 1]);
});

test("a remote scan of one column fetches that column once, and gives its values in order", async () => {
  class RemoteStorage extends MemoryStorage {
    url = "remote://store/";
    fetched = 0;
    async read(path, range) {
      const bytes = await super.read(path, range);
      this.fetched += bytes.length;
      return bytes;
    }
  }
  const storage = new RemoteStorage();
  const noise = () => randomFillSync(new BigInt64Array(1_200_000));
  const parts = [noise(), noise()];
  for (const a of parts) await writeDelta("t", tableFromArrays({ a, b: noise() }), { mode: "append", storage });
  const table = await DeltaTable.open("t", { storage });
  storage.fetched = 0;
  const values = (await table.scan({ columns: ["a"] }).toArrow()).getChild("a").toArray();
  const expected = values[0] === parts[0][0] ? parts : parts.toReversed();
  expect(Buffer.from(values.buffer).equals(Buffer.concat(expected.map((part) => Buffer.from(part.buffer))))).toBe(true);
  expect(storage.fetched).toBeLessThan(1.2 * values.byteLength);
});
