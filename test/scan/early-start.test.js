import { expect, test } from "vitest";
import { sleep } from "../../common/concurrency.js";
import { readWhile } from "../../src/scan/early-start.js";

const always = () => true;

/** Batches that claim 16 MB each. */
function source(count, failure) {
  const state = { read: 0, isClosed: false };
  const column = { layout: "number", length: 16 << 20, validity: null, values: new Uint8Array(16 << 20) };
  async function* batches() {
    try {
      while (state.read < count) yield { id: state.read++, length: column.length, columns: [column] };
      if (failure) throw failure;
    } finally {
      state.isClosed = true;
    }
  }
  return { state, batches: batches() };
}

test("a few batches are read during the wait, and all come in order", async () => {
  const { state, batches } = source(6);
  const ready = sleep(5).then(() => state.read);
  const ids = [];
  for await (const { id } of readWhile(ready, batches, always)) ids.push(id);
  expect([await ready, ids]).toEqual([3, [0, 1, 2, 3, 4, 5]]);
});

test("a failure to read comes after the batches before it", async () => {
  const early = readWhile(sleep(5), source(1, new Error("damaged")).batches, always);
  expect((await early.next()).value.id).toBe(0);
  await expect(early.next()).rejects.toThrow("damaged");
});

test("the source is closed if the consumer stops, or is never ready", async () => {
  const [stopped, failed] = [source(6), source(6)];
  const early = readWhile(sleep(1), stopped.batches, always);
  await early.next();
  await early.return();
  await expect(readWhile(Promise.reject(new Error("no Arrow")), failed.batches, always).next()).rejects.toThrow(
    "no Arrow",
  );
  expect([stopped.state.isClosed, failed.state.isClosed]).toEqual([true, true]);
});
