// Random changes and undos against a model: an undo that succeeds must leave the rows that the other changes would have
// made without the undone one.
import fc from "fast-check";
import { expect, test } from "vitest";
import { sql } from "../../src/index.js";
import { FEED, MAPPING, memoryTable, replayFeed, TRACKING, trackingOf, VECTORS } from "../support/row-changes.js";
import { rowSet } from "../support/rows.js";

const RUNS = Number(process.env.MODEL_RUNS ?? 4);
const OVERWRITE = { mode: "overwrite" };

/** Each gives its call, and what it does to an array of rows. */
const CHANGES = {
  append: ({ rows }) => [(table) => table.write(rows, { mode: "append" }), (old) => [...old, ...rows]],
  static: ({ rows }) => [(table) => table.write(rows, OVERWRITE), () => rows],
  dynamic: ({ rows }) => [
    (table) => table.write(rows, { ...OVERWRITE, partitionOverwriteMode: "dynamic" }),
    (old) => [...old.filter(({ p }) => !rows.some((row) => row.p === p)), ...rows],
  ],
  replaceWhere({ rows: given, n }) {
    const rows = given.map((row) => ({ ...row, n }));
    return [
      (table) => table.write(rows, { ...OVERWRITE, replaceWhere: `n = ${n}` }),
      (old) => [...old.filter((row) => row.n !== n), ...rows],
    ];
  },
  delete: ({ n }) => [(table) => table.delete({ where: `n = ${n}` }), (old) => old.filter((row) => row.n !== n)],
  "delete partition": ({ rows: [{ p }] }) => [
    (table) => table.delete({ where: sql`p <=> ${p}` }),
    (old) => old.filter((row) => row.p !== p),
  ],
  update: ({ n, rows: [{ p }] }) => [
    (table) => table.update({ where: `n = ${n}`, set: { n: "(n + 1) % 12", p: sql`${p}` } }),
    (old) => old.map((row) => (row.n === n ? { ...row, p, n: (n + 1) % 12 } : row)),
  ],
  upsert({ rows: [first, ...rest], pick }) {
    const rows = [{ ...first, id: pick % (first.id + 1) }, ...rest];
    return [
      (table) =>
        table.merge(rows, { on: "target.id = source.id" }).whenMatchedUpdateAll().whenNotMatchedInsertAll().execute(),
      (old) => [...old.filter(({ id }) => !rows.some((row) => row.id === id)), ...rows],
    ];
  },
  optimize: () => [(table) => table.optimize(), (old) => old],
};

const row = fc.record({ p: fc.constantFrom(null, "a", "b c", "d/e", "50%", "f"), n: fc.nat(11) });
const kinds = [...Object.keys(CHANGES), "append", "dynamic", "optimize", ...Array(7).fill("undo")];
const step = fc.record({
  kind: fc.noBias(fc.constantFrom(...kinds)),
  rows: fc.array(row, { minLength: 1, maxLength: 3 }),
  n: fc.nat(11),
  pick: fc.nat(1000),
});
const scenario = fc.record({
  first: fc.array(row, { minLength: 12, maxLength: 20 }),
  steps: fc.array(step, { minLength: 20, maxLength: 24 }),
});

async function play({ first, steps }, features, outcomes) {
  const properties = { ...features, "delta.checkpointInterval": "7" };
  const table = await memoryTable("id INT, p STRING, n INT", [], { partitionBy: ["p"], properties });
  /** By version: the changes that stand. */
  const standing = new Map();
  let [id, latest] = [0, 0];
  const expected = () => rowSet([...standing.values()].reduce((rows, { apply }) => apply(rows), []));

  for (const next of [{ kind: "append", rows: first }, ...steps]) {
    if (next.kind === "undo") {
      const version = [...standing].filter(([, { kind }]) => kind !== "optimize").at(-1 - (next.pick % 4))?.[0];
      if (version === undefined) continue;
      const result = await table.undo(version).catch((error) => error);
      const harmless = ([at, { kind }]) => at <= version || kind === "append" || kind === "optimize";
      if (result.committed) standing.delete(version);
      else {
        expect(result).toMatchObject({ code: "UNDO_CONFLICT" });
        expect([...standing].every(harmless), result.message).toBe(false);
        expect(result.versions.filter((at) => standing.has(at) && at > version)).toEqual(result.versions);
      }
      latest = result.version ?? latest;
      outcomes.add(result.code ?? "undone");
    } else {
      const [run, apply] = CHANGES[next.kind]({ ...next, rows: next.rows.map((given) => ({ ...given, id: id++ })) });
      const result = await run(table);
      if (result.committed) standing.set((latest = result.version), { kind: next.kind, apply });
    }
    const snapshot = await table.snapshot();
    expect([snapshot.version, rowSet(await snapshot.scan().toRows())]).toEqual([latest, expected()]);
  }
  if (features["delta.enableChangeDataFeed"]) expect(replayFeed(await table.changes().toRows())).toEqual(expected());
  if (features["delta.enableRowTracking"]) {
    expect(new Set([...(await trackingOf(table)).values()].map(({ rowId }) => rowId)).size).toBe(expected().length);
  }
}

test.each([
  ["the change feed and column mapping", { ...FEED, ...MAPPING }],
  ["deletion vectors, row tracking and the change feed", { ...VECTORS, ...TRACKING, ...FEED }],
  ["files that must be copied to come back", { ...VECTORS, "delta.deletedFileRetentionDuration": "interval 0 hours" }],
])("an undo leaves the table as if the commit had never been made, with %s", async (name, features) => {
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(scenario, (drawn) => play(drawn, features, outcomes)),
    { seed: 20261224 + name.length, numRuns: RUNS, endOnFailure: true },
  );
  expect([...outcomes].sort()).toEqual(["UNDO_CONFLICT", "undone"]);
});
