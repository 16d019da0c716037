// Random operations against a model that keeps each version as a plain array.
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DeltaTable, sql, Timestamp } from "../../src/index.js";
import { readCommit } from "../support/commits.js";
import { tempFolder } from "../support/folders.js";
import { FEED, MAPPING, replayFeed, TRACKING, trackingOf, VECTORS } from "../support/row-changes.js";
import { canonical, rowSet } from "../support/rows.js";

const RUNS = Number(process.env.MODEL_RUNS ?? 3);
const WRITES = ["append", "append", "append", "dynamic", "dynamic", "static", "where partition", "where data"];
const OTHERS = [
  "delete",
  "delete partition",
  "update",
  "move",
  "upsert",
  "sync",
  "optimize",
  "restore",
  "undo",
  "alter",
];

const row = fc.record({
  n: fc.option(fc.integer({ min: 0, max: 5 })),
  s: fc.constantFrom(null, "", "a/b", "50%", " x y ", "😀"),
  d: fc.constantFrom(null, "-0.50", "12.00"),
  t: fc.constantFrom(new Timestamp(1767323045000006n), new Timestamp(1767323045000007n)),
});
const rowsOf = (minLength) => fc.array(row, { minLength, maxLength: minLength + 8 });
const details = fc.record({ rows: rowsOf(0), like: row, pick: fc.nat(1000), reopen: fc.boolean() });
/** Rows to start with, then every kind of step in a random order. */
const scenario = fc.record({
  partitionBy: fc.shuffledSubarray(["s", "d", "t"], { minLength: 1 }),
  first: rowsOf(20),
  kinds: fc.shuffledSubarray([...WRITES, ...OTHERS], { minLength: WRITES.length + OTHERS.length }),
  steps: fc.array(details, { minLength: WRITES.length + OTHERS.length, maxLength: WRITES.length + OTHERS.length }),
});

/** The options of a write, its input, and which of the table's rows it takes away. */
function planWrite({ kind, like }, rows, keyOf, partitionBy) {
  const mode = "overwrite";
  if (kind === "append") return { options: { mode: "append" }, rows, goes: () => false };
  if (kind === "static") return { options: { mode }, rows, goes: () => true };
  if (kind === "dynamic") {
    const written = new Set(rows.map(keyOf));
    return { options: { mode, partitionOverwriteMode: "dynamic" }, rows, goes: (old) => written.has(keyOf(old)) };
  }
  if (kind === "where data") {
    const goes = ({ n }) => n !== null && n >= 3;
    return { options: { mode, replaceWhere: "n >= 3" }, rows: rows.filter(goes), goes };
  }
  const [column] = partitionBy;
  const value = like[column] || null;
  const literal = column === "d" ? sql`CAST(${value} AS DECIMAL(6,2))` : value;
  return {
    options: { mode, replaceWhere: sql`${sql.identifier(column)} <=> ${literal}` },
    rows: rows.map((given) => ({ ...given, [column]: value })),
    goes: (old) => canonical(old[column]) === canonical(value),
  };
}

/** Rows with new ids, but every other one takes the id of a row in the table. */
function sourceFor({ rows, before, pick }) {
  return rows.map((given, i) =>
    i % 2 === 0 && i < before.length ? { ...given, id: before[(pick + i) % before.length].id } : given,
  );
}

/** Each makes its change, and gives the result with the rows that the table must then hold. */
const CHANGES = {
  async delete({ table, before, like }) {
    const result = await table.delete({ where: sql`n <= ${like.n ?? 2} OR d < 0` });
    const after = before.filter(({ n, d }) => !((n !== null && n <= (like.n ?? 2)) || d === "-0.50"));
    expect(result.metrics.numDeletedRows).toBe(before.length - after.length);
    return [result, after];
  },
  async "delete partition"({ table, before, like, keyOf, partitionBy }) {
    const { options, goes } = planWrite({ kind: "where partition", like }, [], keyOf, partitionBy);
    return [await table.delete({ where: options.replaceWhere }), before.filter((old) => !goes(old))];
  },
  async update({ table, before }) {
    const result = await table.update({ where: "n % 2 = 1 OR s IS NULL", set: { n: "(n + id) % 6" } });
    const isSet = ({ n, s }) => n !== null && (n % 2 === 1 || s === null);
    return [result, before.map((old) => (isSet(old) ? { ...old, n: (old.n + old.id) % 6 } : old))];
  },
  async move({ table, before, like: { s, d, t } }) {
    const result = await table.update({ where: "id % 3 = 0", set: { s: sql`${s}`, d: sql`${d}`, t: sql`${t}` } });
    return [result, before.map((old) => (old.id % 3 === 0 ? { ...old, s, d, t } : old))];
  },
  async upsert(step) {
    const { table, before } = step;
    const source = sourceFor(step);
    const merge = table.merge(source, { on: "target.id = source.id" }).whenMatchedUpdateAll().whenNotMatchedInsertAll();
    return [await merge.execute(), [...before.filter((old) => !source.some(({ id }) => id === old.id)), ...source]];
  },
  async sync(step) {
    const { table, before } = step;
    const source = sourceFor(step);
    const result = await table
      .merge(source, { on: "source.id = target.id" })
      .whenMatchedDelete({ where: "source.n > 3" })
      .whenMatchedUpdate({ where: "source.n > 0", set: { n: "source.n", d: "source.d" } })
      .whenNotMatchedInsertAll({ where: "n IS NOT NULL" })
      .whenNotMatchedBySourceDelete({ where: "n = 0" })
      .whenNotMatchedBySourceUpdate({ where: "n > 3", set: { n: "NULL" } })
      .execute();
    const kept = before.flatMap((old) => {
      const match = source.find(({ id }) => id === old.id);
      if (match) return match.n > 3 ? [] : [match.n > 0 ? { ...old, n: match.n, d: match.d } : old];
      return old.n === 0 ? [] : [old.n > 3 ? { ...old, n: null } : old];
    });
    return [result, [...kept, ...source.filter(({ id, n }) => n !== null && !before.some((old) => old.id === id))]];
  },
  async optimize({ table, before, pick }) {
    return [await table.optimize(pick % 2 === 0 ? {} : { zOrderBy: ["n", "id"] }), before];
  },
  async restore({ table, versions, pick }) {
    const version = pick % (versions.length - 1);
    return [await table.restore({ version }), versions[version]];
  },
  async undo({ table, versions, before }) {
    const result = await table.undo(versions.length - 1).catch((error) => error);
    if (!result.committed) expect(result.code).toBe("NOTHING_TO_UNDO");
    return [result, result.committed ? versions.at(-2) : before];
  },
  async alter({ table, before }) {
    const setProperties = { "delta.randomizeFilePrefixes": "true" };
    return [await table.alter({ setProperties, addConstraints: { counted: "id >= 0" } }), before];
  },
};

async function write({ table, before, rows: numbered, keyOf, partitionBy, ...step }) {
  const { options, rows, goes } = planWrite(step, numbered, keyOf, partitionBy);
  const result = await table.write(rows, options);
  expect(result.committed).toBe(rows.length > 0 || before.some(goes));
  return [result, [...before.filter((old) => !goes(old)), ...rows]];
}

async function play({ partitionBy, first, kinds, steps }, features) {
  const path = tempFolder();
  const options = { storageOptions: { sync: false } };
  const schema = "id INT, n INT, s STRING, d DECIMAL(6,2), t TIMESTAMP";
  const properties = { ...features, "delta.checkpointInterval": "3" };
  let table = await DeltaTable.create(path, { ...options, schema, partitionBy, properties });
  const stored = (given) => (given.s === "" && partitionBy.includes("s") ? { ...given, s: null } : given);
  const keyOf = (given) => canonical(partitionBy.map((column) => stored(given)[column]));
  const versions = [[]];
  const live = new Map();
  let tracking = new Map();
  let id = 0;

  for (const next of [{ kind: "append", rows: first }, ...kinds.map((kind, i) => ({ ...steps[i], kind }))]) {
    if (next.reopen) table = await DeltaTable.open(path, options);
    const rows = next.rows.map((given) => ({ ...given, id: id++ }));
    const before = versions.at(-1);
    const change = CHANGES[next.kind] ?? write;
    const [result, after] = await change({ ...next, table, before, rows, versions, keyOf, partitionBy });
    if (!result.committed) {
      expect(rowSet(after.map(stored))).toEqual(rowSet(before));
      continue;
    }
    versions.push(after.map(stored));
    expect(result.version).toBe(versions.length - 1);

    const { adds, removes } = readCommit(path, result.version);
    if (next.kind === "dynamic") {
      const written = new Set(adds.map((add) => canonical(add.partitionValues)));
      const replaced = [...live].filter(([, partition]) => written.has(partition)).map(([file]) => file);
      expect(removes.map((remove) => remove.path).sort()).toEqual(replaced.sort());
    }
    for (const remove of removes) expect(live.delete(remove.path)).toBe(true);
    for (const add of adds) live.set(add.path, canonical(add.partitionValues));
    if (features["delta.enableRowTracking"]) tracking = await expectStableRowIds(table, tracking);
  }

  expect(existsSync(join(path, "_delta_log", "00000000000000000003.checkpoint.parquet"))).toBe(versions.length > 3);
  const changes = features["delta.enableChangeDataFeed"] && (await table.changes({ from: 0 }).toRows());
  for (const [version, rows] of versions.entries()) {
    const snapshot = await (await DeltaTable.open(path)).snapshot({ version });
    expect(rowSet(await snapshot.scan().toRows())).toEqual(rowSet(rows));
    const matching = rows.filter(({ s, d, n }) => s !== null && s !== "a/b" && (d === "-0.50" || n > 2));
    expect(rowSet(await snapshot.scan({ where: "s <> 'a/b' AND (d < 0 OR n > 2)" }).toRows())).toEqual(
      rowSet(matching),
    );
    if (changes) expect(replayFeed(changes.filter((one) => one._commit_version <= version))).toEqual(rowSet(rows));
  }
  if (Object.keys(features).length === 0) await expectConverts(table, versions);
  await expectUpkeepKeepsRows(table, versions);
}

/** The files of the last version that has rows in Hive folders, without their log, convert to the same rows. */
async function expectConverts(table, versions) {
  const snapshots = await Promise.all(versions.map((_, version) => table.snapshot({ version })));
  const { version, schema, partitionColumns } = snapshots.findLast(
    (snapshot) => versions[snapshot.version].length > 0 && !snapshot.properties["delta.randomizeFilePrefixes"],
  );
  const path = tempFolder();
  await table.clone(path, { version });
  rmSync(join(path, "_delta_log"), { recursive: true });
  const fields = partitionColumns.map((name) => schema.fields.find((field) => field.name === name));
  await DeltaTable.convert(path, { partitionBy: { type: "struct", fields } });
  expect(rowSet(await (await DeltaTable.open(path)).scan().toRows())).toEqual(rowSet(versions[version]));
}

/** A backup holds any version, and a vacuum of everything that it may take leaves the latest whole. */
async function expectUpkeepKeepsRows(table, versions) {
  const version = versions.length >> 1;
  const [backup, options] = [tempFolder(), { storageOptions: { sync: false } }];
  await table.clone(backup, { version, ...options });
  await table.vacuum({ retentionHours: 0, force: true });
  expect(rowSet(await table.scan().toRows())).toEqual(rowSet(versions.at(-1)));
  expect((await table.verify({ deep: true })).problems.filter(({ severity }) => severity === "error")).toEqual([]);
  expect(rowSet(await (await DeltaTable.open(backup)).scan().toRows())).toEqual(rowSet(versions[version]));
}

/** Gives every row that has been seen so far, by `id`. */
async function expectStableRowIds(table, seen) {
  const now = await trackingOf(table);
  for (const [id, { rowId }] of now) expect(rowId).toBe(seen.get(id)?.rowId ?? rowId);
  const all = new Map([...seen, ...now]);
  expect(new Set([...all.values()].map(({ rowId }) => rowId)).size).toBe(all.size);
  return all;
}

test.each([
  ["no features", {}],
  ["the change feed and row tracking", { ...FEED, ...TRACKING }],
  ["deletion vectors", VECTORS],
  ["deletion vectors and the change feed", { ...VECTORS, ...FEED }],
  ["column mapping and the change feed", { ...MAPPING, ...FEED }],
  ["every one of these", { ...VECTORS, ...MAPPING, ...FEED, ...TRACKING }],
])("random operations match the model at every version, across checkpoints, with %s", (name, features) =>
  fc.assert(
    fc.asyncProperty(scenario, (drawn) => play(drawn, features)),
    { seed: 20260102 + name.length, numRuns: RUNS, endOnFailure: true },
  ),
);
