// SCD types 1 and 2 against a model that takes one change at a time, in the order of their sequence.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Warehouse } from "../../src/warehouse/warehouse.js";
import { dyingAt, FLOW, project, SILVER, versionsIn } from "./project.js";

const SCHEMA = "id INT, a INT, b STRING, op STRING, day INT, tick INT";
const lines = (rows) => rows.map((row) => JSON.stringify(row)).join("\n");
const sorted = (rows) => rows.map((row) => JSON.stringify(Object.entries(row).sort())).sort();
const pick = (row, names) => Object.fromEntries(names.map((name) => [name, row[name]]));
const agree = (x, y, names) => names.every((name) => x[name] === y[name]);

const values = {
  id: fc.constantFrom(1, 2, 3, null),
  a: fc.constantFrom(1, 2, null),
  b: fc.constantFrom("x", "y", null),
};
const change = fc.record({
  ...values,
  op: fc.constantFrom("U", "U", "U", "U", "U", "U", "D", "D", "T"),
  day: fc.integer({ min: 1, max: 6 }),
  tick: fc.integer({ min: 9, max: 10 }),
});
const tracking = fc.constantFrom({}, { track_history_column_list: ["a"] }, { track_history_except_column_list: ["a"] });
/** The step at which a run dies, if it does. */
const death = fc.option(fc.integer({ min: 0, max: 30 }), { freq: 2 });

const trackedOf = ({ track_history_column_list: only, track_history_except_column_list: except = [] }, stored) =>
  only ?? stored.filter((name) => !except.includes(name));

/** A history table, to which the state of its keys is given moment by moment. */
class Versions {
  rows = [];
  open = new Map();

  constructor(tracked) {
    this.tracked = tracked;
  }

  become(state, at) {
    for (const [id, row] of this.open) {
      if (state.has(id) && agree(row, state.get(id), this.tracked)) continue;
      row.__END_AT = at;
      this.open.delete(id);
    }
    for (const [id, row] of state) {
      if (!this.open.has(id)) this.rows.push(this.open.set(id, { __START_AT: at, __END_AT: null }).get(id));
      Object.assign(this.open.get(id), row);
    }
  }
}

function model(changes, cdc) {
  const sequence = cdc.sequence_by.split(",");
  const stored = ["id", "a", "b", "op", "day", "tick"].filter((name) => !cdc.except_column_list.includes(name));
  const keepsOld = cdc.ignore_null_updates ? stored : (cdc.ignore_null_updates_column_list ?? []);
  const ordered = changes.toSorted((x, y) => sequence.reduce((order, name) => order || x[name] - y[name], 0));
  const state = new Map();
  const versions = new Versions(trackedOf(cdc, stored));
  ordered.forEach((row, i) => {
    if (row.op === "T" && cdc.apply_as_truncates) state.clear();
    else if (row.op === "D" && cdc.apply_as_deletes) state.delete(row.id);
    else {
      const next = pick(row, stored);
      for (const name of keepsOld) next[name] ??= state.get(row.id)?.[name] ?? null;
      state.set(row.id, next);
    }
    if (i + 1 < ordered.length && agree(row, ordered[i + 1], sequence)) return;
    versions.become(state, sequence.length > 1 ? pick(row, sequence) : row.day);
  });
  return cdc.scd_type === "2" ? versions.rows : [...state.values()];
}

/** Runs the pipeline, after a run that dies if `steps` says so. */
async function runAfterDeath(p, steps) {
  if (steps !== null) {
    const { storage, hasDied } = dyingAt(p.storage, steps);
    await p.run({ storage }).catch((error) => expect(hasDied(), error.stack).toBe(true));
  }
  await p.run();
}

async function expectRerunChangesNothing(p) {
  const warehouse = await Warehouse.open("lake", { storage: p.storage });
  const versions = await versionsIn(warehouse);
  await p.run();
  expect(await versionsIn(warehouse)).toEqual(versions);
}

const runs = (usual) => ({ seed: 19, numRuns: Number(process.env.DELTALOG_PIPELINE_RUNS ?? usual) });

test.each([
  ["1", "bronze"],
  ["1", "silver"],
  ["2", "bronze"],
  ["2", "silver"],
])(
  "SCD type %s in %s ends as the model does, however late the changes come and wherever a run dies",
  async (type, layer) => {
    const settings = fc.tuple(
      fc.constantFrom({ sequence_by: "day" }, { sequence_by: "day,tick" }),
      fc.constantFrom({ except_column_list: ["op"] }, { except_column_list: ["op", "day", "tick"] }),
      fc.constantFrom({ apply_as_deletes: "op = 'D'" }, {}),
      fc.constantFrom({ apply_as_truncates: "op = 'T'" }, {}),
      fc.constantFrom(
        { ignore_null_updates: false },
        { ignore_null_updates: true },
        { ignore_null_updates_column_list: ["b"] },
      ),
      type === "2" ? tracking : fc.constant({}),
    );
    const deliveries = fc.array(fc.tuple(fc.array(change, { minLength: 1, maxLength: 7 }), death), {
      minLength: 2,
      maxLength: 4,
    });
    const property = fc.asyncProperty(settings, deliveries, async (parts, batches) => {
      const cdc = Object.assign({ keys: ["id"], scd_type: type }, ...parts);
      const p = project([
        {
          ...FLOW,
          ...(layer === "silver" && SILVER),
          bronze_reader_options: { schema: SCHEMA },
          [`${layer}_cdc_apply_changes`]: cdc,
        },
      ]);
      const changes = [];
      for (const [i, [rows, steps]] of batches.entries()) {
        p.put({ [`in/${i}.json`]: lines(rows) });
        changes.push(...rows);
        await runAfterDeath(p, steps);
        expect(sorted(await p.rows(`${layer}.t`))).toEqual(sorted(model(changes, cdc)));
      }
      await expectRerunChangesNothing(p);
    });
    await fc.assert(property, runs(6));
  },
  600_000,
);

test.each(["1", "2"])(
  "snapshots as SCD type %s end as the model does, and silver has the latest, wherever a run dies",
  async (type) => {
    const snapshot = fc.uniqueArray(fc.record(values), { selector: ({ id }) => id, maxLength: 4 });
    const deliveries = fc.array(fc.tuple(fc.array(snapshot, { minLength: 1, maxLength: 2 }), death), {
      minLength: 2,
      maxLength: 3,
    });
    const property = fc.asyncProperty(
      type === "2" ? tracking : fc.constant({}),
      deliveries,
      async (tracked, batches) => {
        const flow = {
          ...FLOW,
          ...SILVER,
          source_format: "snapshot",
          source_details: { source_path_dev: "in/full_", snapshot_format: "json" },
          bronze_reader_options: { schema: "id INT, a INT, b STRING" },
          bronze_apply_changes_from_snapshot: { keys: ["id"], scd_type: type, ...tracked },
          silver_transformation_json: "t.json",
          silver_apply_changes_from_snapshot: { keys: ["id"], scd_type: "1" },
        };
        const where_clause = type === "2" ? ["__END_AT IS NULL"] : [];
        const p = project([flow], { "t.json": [{ target_table: "t", select_exp: ["id", "a", "b"], where_clause }] });
        const versions = new Versions(trackedOf(tracked, ["a", "b"]));
        // From 8, so that the order of the numbers is not that of the names.
        let number = 8;
        for (const [snapshots, steps] of batches) {
          for (const rows of snapshots) {
            p.put({ [`in/full_${++number}.json`]: rows });
            versions.become(new Map(rows.map((row) => [row.id, row])), number);
          }
          await runAfterDeath(p, steps);
          expect(sorted(await p.rows("bronze.t"))).toEqual(sorted(type === "2" ? versions.rows : snapshots.at(-1)));
          expect(sorted(await p.rows("silver.t"))).toEqual(sorted(snapshots.at(-1)));
        }
        await expectRerunChangesNothing(p);
      },
    );
    await fc.assert(property, runs(5));
  },
  600_000,
);
