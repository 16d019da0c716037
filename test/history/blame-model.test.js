// Blame against a model that keeps the rows of every version, and against the tables that other writers made.
import { join } from "node:path";
import { expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { randomFrom } from "../stress/random.js";
import { expectChangesBetween } from "../support/blame.js";
import { readableTables, testdata } from "../support/maintenance.js";
import { FEED, MAPPING, memoryTable, TRACKING, VECTORS } from "../support/row-changes.js";
import { canonical, range } from "../support/rows.js";
import { APPEND, DYNAMIC } from "./tables.js";

const FEATURES = [{}, VECTORS, FEED, TRACKING, { ...VECTORS, ...TRACKING }, { ...VECTORS, ...FEED, ...MAPPING }];

const CONDITIONS = [
  ["true", () => true],
  ["id = 3", ({ id }) => id === 3],
  ["day = 1", ({ day }) => day === 1],
  ["n = 1", ({ n }) => n === 1],
  ["n IS NULL OR day = 2", ({ n, day }) => n === null || day === 2],
];

/** Random commits. No commit changes an id, so two rows are one only if their ids are equal. */
async function randomHistory(seed) {
  const { below, pick } = randomFrom(seed);
  const properties = FEATURES[seed % FEATURES.length];
  const table = await memoryTable("id int, day int, n int", [], { partitionBy: ["day"], properties });
  const versions = [[]];
  let ids = 0;
  const rowWith = (id, day = below(3)) => ({ id, day, n: pick([null, 0, 1, 2]) });
  const append = (rows) => {
    const added = range(4, () => rowWith(ids++));
    return [table.write(added, APPEND), [...rows, ...added]];
  };
  const steps = [
    append,
    (rows, chosen, where) => [table.delete({ where }), rows.filter((row) => !chosen(row))],
    (rows, chosen, where) => {
      const [column, value] = [pick(["day", "n"]), below(3)];
      const updated = rows.map((row) => (chosen(row) ? { ...row, [column]: value } : row));
      return [table.update({ where, set: { [column]: `${value}` } }), updated];
    },
    (rows, chosen) => {
      const source = [...rows.filter(chosen).map(({ id }) => rowWith(id)), rowWith(ids++)];
      const merge = table.merge(source, { on: "target.id = source.id" }).whenMatchedDelete({ where: "source.n = 0" });
      const kept = source.filter(({ n }, i) => n !== 0 || i === source.length - 1);
      return [
        merge.whenMatchedUpdateAll().whenNotMatchedInsertAll().execute(),
        [...rows.filter((row) => !chosen(row)), ...kept],
      ];
    },
    (rows, chosen) => {
      const day = below(3);
      const reloaded = [...rows.filter((row) => row.day === day), rowWith(ids++, day)].map((row) =>
        chosen(row) ? rowWith(row.id, day) : row,
      );
      return [table.write(reloaded, DYNAMIC), [...rows.filter((row) => row.day !== day), ...reloaded]];
    },
    (rows) => [table.optimize(), rows],
    () => {
      const version = 1 + below(versions.length - 2);
      return [table.restore({ version }), versions[version]];
    },
  ];
  for (const step of [append, append, ...range(12, () => pick(steps))]) {
    const rest = below(3);
    const [commit, rows] = step(versions.at(-1), ({ id }) => id % 3 === rest, `id % 3 = ${rest}`);
    versions[(await commit).version] = rows;
  }
  return { table, versions, random: { below } };
}

test.each(range(FEATURES.length))(
  "random history %i agrees with the model, whole and with files gone",
  async (seed) => {
    const { table, versions, random } = await randomHistory(seed);
    const questions = CONDITIONS.flatMap(([where, matches]) =>
      [undefined, ["id"]].map((key) => ({ where, key, matches })),
    );
    const whole = [];
    for (const { where, key, matches } of questions) {
      const { changes, gaps } = await table.blame({ where, key });
      whole.push(changes);
      expect(gaps).toEqual([]);
      expectChangesBetween(versions, changes, matches);
      for (const { type, before, after, pairedBy, operation, version } of changes) {
        if (pairedBy && (key || where !== "n = 1")) expect(before.id, `${where} at ${version}`).toBe(after.id);
        if (type === "update" || !(key || operation === "UPDATE" || operation === "MERGE")) continue;
        const otherSide = versions[type === "insert" ? version - 1 : version];
        expect(
          otherSide.map(({ id }) => id),
          `${where}: ${type} at ${version}`,
        ).not.toContain((before ?? after).id);
      }
    }

    for (const path of [...table.reads].sort()) if (random.below(4) === 0) await table.storage.delete(path);
    for (const [i, { where, key }] of questions.entries()) {
      const { changes, gaps } = await table.blame({ where, key });
      const isCut = ({ version }) => gaps.some(({ from, to }) => from <= version && version <= to);
      const halves = (list) =>
        list.flatMap(({ version, type, before, after }) =>
          [before && { before }, after && { after }].flatMap((half) => (half ? canonical([version, type, half]) : [])),
        );
      // Nothing is made up, and no commit is passed over in silence.
      expect(halves(whole[i]), where).toEqual(expect.arrayContaining(halves(changes)));
      const versionsOf = (list) => [...new Set(list.filter((change) => !isCut(change)).map(({ version }) => version))];
      expect(versionsOf(changes), where).toEqual(versionsOf(whole[i]));
      for (const { to, rows } of gaps) expect(versions[to]).toEqual(expect.arrayContaining(rows));
    }
  },
);

const CHANGED = /basic|change-feed|deletion-vectors$|inline|row-tracking|partitioned/;

test.each(readableTables().filter((name) => CHANGED.test(name)))("%s changes as its versions differ", async (name) => {
  const table = await DeltaTable.open(join(testdata, name, "delta"));
  const { changes, gaps } = await table.blame({ where: "true", limit: 1e6 });
  const { version: latest } = await table.snapshot();
  expect(gaps).toEqual([]);
  expectChangesBetween(await Promise.all(range(latest + 1, (version) => table.scan({ version }).toRows())), changes);
});
