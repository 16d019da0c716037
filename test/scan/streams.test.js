import { tableFromIPC } from "@uwdata/flechette";
import { expect, test, vi } from "vitest";
import { DeltaTable, MemoryStorage } from "../../src/index.js";
import { range } from "../support/rows.js";

async function tenFiles() {
  const storage = new MemoryStorage();
  const table = await DeltaTable.create("t", { storage, schema: "id BIGINT, p INT, s STRING", partitionBy: ["p"] });
  await table.write(
    range(30, (id) => ({ id, p: id % 10, s: id % 2 ? `é${id}` : null })),
    { mode: "append" },
  );
  return { table, storage };
}

test("Arrow bytes and streams open in another Arrow library", async () => {
  const { table } = await tenFiles();
  const scan = table.scan({ columns: ["id", "s"], orderBy: "id", offset: 3, limit: 2 });
  const rows = [
    { id: 3, s: "é3" },
    { id: 4, s: null },
  ];
  expect(tableFromIPC(await scan.toArrowIPC()).toArray()).toEqual(rows);
  expect(tableFromIPC(await new Response(scan.toReadableStream()).arrayBuffer()).toArray()).toEqual(rows);
  expect(tableFromIPC(await table.scan().toArrowIPC()).numRows).toBe(30);
  const none = tableFromIPC(await table.scan({ where: "false" }).toArrowIPC());
  expect([none.names, none.numRows]).toEqual([["id", "p", "s"], 0]);
});

test("a stream of JSON Lines has a row on each line", async () => {
  const scan = (await tenFiles()).table.scan({ orderBy: "id", limit: 2 });
  const text = await new Response(scan.toReadableStream({ format: "jsonl" })).text();
  expect(text).toBe('{"id":0,"p":0,"s":null}\n{"id":1,"p":1,"s":"é1"}\n');
});

test("a stream reads only what is taken, and fails when its scan does", async () => {
  const { table, storage } = await tenFiles();
  const read = vi.spyOn(storage, "read");
  const reader = table.scan().toReadableStream().getReader();
  await reader.read();
  await reader.cancel();
  expect(new Set(read.mock.calls.map(([path]) => path).filter((path) => path.includes("part-"))).size).toBe(1);

  await storage.delete(`t/${(await (await table.snapshot()).files()).at(-1).path}`);
  await expect(table.scan().toReadableStream().pipeTo(new WritableStream())).rejects.toThrow(/part-/);
});
