import { DeltaTable, writeDelta } from "deltalog";

const DYNAMIC = { mode: "overwrite", partitionOverwriteMode: "dynamic" };

/** Writes four days, reloads two, updates a row, and reads both versions. Each codec needs another of the WebAssembly modules. */
export async function reload(location, options = {}) {
  const rows = Array.from({ length: 40_000 }, (_, id) => ({ id, day: id % 4, note: `note ${id}`.padEnd(400) }));
  await writeDelta(location, rows, { ...options, partitionBy: ["day"] });
  const table = await DeltaTable.open(location, options);
  await table.write([{ id: -1, day: 0, note: "zstd" }], { ...DYNAMIC, compression: "zstd" });
  await table.checkpoint();
  await table.write([{ id: -2, day: 1, note: "gzip" }], { ...DYNAMIC, compression: "gzip" });

  const reopened = await DeltaTable.open(location, options);
  await reopened.update({ where: "id = 2", set: { note: "'updated'" } });
  return {
    reloaded: await reopened.scan({ where: "day < 2 OR id = 2", orderBy: "day" }).toRows({ json: true }),
    now: (await reopened.scan().toRows()).length,
    before: (await reopened.scan({ version: 0 }).toArrow()).numRows,
  };
}
