// The operations whose storage calls are failed in turn, each with the rows that it must leave.
import { DeltaTable, MemoryStorage, writeDelta } from "../../dist/src/index.js";
import { collect } from "./intercept.js";

const row = (id, p, n = 0) => ({ id, p, n });
const FIRST = [row(1, "a"), row(2, "a"), row(3, "b"), row(4, "b")];
const ROWS = [row(1, "a"), row(2, "a"), row(4, "b"), row(5, "a"), row(6, "c")];
const FRESH = [row(7, "a", 1), row(8, "d", 1)];
const LAYOUT = { schema: "id INT, p STRING, n INT", partitionBy: ["p"] };
const VECTORS = { "delta.enableDeletionVectors": "true", "delta.enableRowTracking": "true" };
const FEED = { "delta.enableChangeDataFeed": "true", "delta.enableInCommitTimestamps": "true" };

/** The table "t" holds ROWS at version 3, has a checkpoint at 2, and is due another at 4. "plain" is bare Parquet. */
export async function prepare(properties) {
  const storage = new MemoryStorage();
  await writeDelta("t", FIRST, { storage, ...LAYOUT, properties: { "delta.checkpointInterval": "2", ...properties } });
  const table = await DeltaTable.open("t", { storage });
  await table.clone("backup", { storage });
  for (const { path } of await collect(storage.list("backup", { recursive: true }))) {
    if (path.includes("/p=")) await storage.put(path.replace("backup", "plain"), await storage.read(path));
  }
  await table.write([row(5, "a")], { mode: "append" });
  await table.delete({ where: "id = 3" });
  await table.write([row(6, "c")], { mode: "append" });
  return storage;
}

const without = (test) => ROWS.filter((old) => !test(old));
const write =
  (options, rows = FRESH) =>
  ({ table }) =>
    table.write(rows, options);
const upsert = ({ table }) =>
  table
    .merge([row(1, "a", 9), row(8, "d", 1)], { on: "target.id = source.id" })
    .whenMatchedUpdateAll()
    .whenNotMatchedInsertAll()
    .execute();

const rowChanges = {
  replaceWhere: {
    run: write({ mode: "overwrite", replaceWhere: "id IN (1, 7, 8)" }),
    after: [...without(({ id }) => id === 1), ...FRESH],
  },
  delete: {
    run: ({ table }) => table.delete({ where: "id IN (1, 4)" }),
    after: without(({ id }) => [1, 4].includes(id)),
  },
  update: {
    run: ({ table }) => table.update({ where: "id < 3", set: { n: "n + 1" } }),
    after: ROWS.map((old) => (old.id < 3 ? { ...old, n: 1 } : old)),
  },
  merge: { run: upsert, after: [row(1, "a", 9), ...ROWS.slice(1), row(8, "d", 1)] },
};

/** `target` is the table that changes, `commits` how many versions a clean run adds, `leaves` a test of its files. */
const cases = {
  create: { target: "new", run: ({ storage }) => DeltaTable.create("new", { storage, ...LAYOUT }), after: [] },
  "first write": {
    target: "new",
    run: ({ storage }) => writeDelta("new", FRESH, { storage, ...LAYOUT }),
    after: FRESH,
  },
  append: { run: write({ mode: "append" }), after: [...ROWS, ...FRESH] },
  "append with txn, from a new handle": {
    run: ({ storage }) => writeDelta("t", FRESH, { storage, mode: "append", txn: { appId: "job", version: 1 } }),
    after: [...ROWS, ...FRESH],
  },
  ignore: { run: write({ mode: "ignore" }), commits: 0 },
  "static overwrite": { run: write({ mode: "overwrite" }), after: FRESH },
  "dynamic overwrite": {
    run: write({ mode: "overwrite", partitionOverwriteMode: "dynamic" }),
    after: [...without(({ p }) => p === "a"), ...FRESH],
  },
  "schema overwrite": {
    run: write({ mode: "overwrite", schemaMode: "overwrite" }, [{ id: 1, other: "x" }]),
    after: [{ id: 1, other: "x" }],
  },
  ...rowChanges,
  ...Object.fromEntries(
    Object.entries(rowChanges).map(([name, item]) => [`${name} with a change feed`, { ...item, properties: FEED }]),
  ),
  alter: {
    run: ({ table }) => table.alter({ addColumns: "note STRING", addConstraints: { positive: "id > 0" } }),
    after: ROWS.map((old) => ({ ...old, note: null })),
  },
  restore: { run: ({ table }) => table.restore({ version: 0 }), after: FIRST },
  undo: { run: ({ table }) => table.undo(2), after: [...ROWS, row(3, "b")] },
  "undo with a change feed": { run: ({ table }) => table.undo(2), after: [...ROWS, row(3, "b")], properties: FEED },
  "restore from a backup": {
    run: ({ table, storage }) => table.restore({ from: "backup", storage }),
    after: [...FIRST, row(6, "c")],
  },
  clone: { target: "new", run: ({ table, storage }) => table.clone("new", { storage }), after: ROWS },
  "shallow clone": {
    target: "new",
    run: ({ table, storage }) => table.clone("new", { storage, shallow: true }),
    after: ROWS,
  },
  convert: {
    target: "plain",
    run: ({ storage }) => DeltaTable.convert("plain", { storage }),
    after: FIRST,
    properties: FEED,
  },
  optimize: { run: ({ table }) => table.optimize() },
  vacuum: {
    run: ({ table }) => table.vacuum({ retentionHours: 0, force: true }),
    properties: FEED,
    commits: 2,
    leaves: (paths) => paths.filter((path) => /^t\/(p=b|_change_data)\//.test(path)).length === 1,
  },
  checkpoint: {
    run: ({ table }) => table.checkpoint(),
    commits: 0,
    leaves: (paths) => paths.some((path) => path.endsWith("3.checkpoint.parquet")),
  },
  expireLog: {
    run: ({ table }) => table.expireLog(),
    commits: 0,
    aged: true,
    leaves: (paths) => !paths.some((path) => /^t\/_delta_log\/0+[01]\.json$/.test(path)),
  },
};

export const CASES = Object.entries(cases).map(([name, item]) => ({
  ...{ name, target: "t", commits: 1, properties: VECTORS, before: item.target ? undefined : ROWS, after: ROWS },
  ...item,
}));
