// Fails each step of an operation on a catalog-managed table in turn: each storage call, and each call to the catalog.
import assert from "node:assert/strict";
import { ConflictError, DeltaError, DeltaTable, StorageError, writeDelta } from "../../dist/src/index.js";
import { namedMemoryStorage } from "../../dist/src/storage/memory.js";
import { UnityServer } from "../catalog/support/unity-server.js";
import { collect, intercept } from "./intercept.js";

const NAME = "uc://main.d.t";
const LAYOUT = { schema: "id INT, p STRING", partitionBy: ["p"], properties: { "delta.checkpointInterval": "2" } };
const row = (id, p) => ({ id, p });
const [A, B, NEW, RIVAL, LATER] = [row(1, "a"), row(2, "b"), row(3, "a"), row(8, "y"), row(9, "z")];
const write = (options) => (storageOptions) => writeDelta(NAME, [NEW], { storageOptions, ...LAYOUT, ...options });

export const CATALOG_CASES = [
  { name: "first append", run: write({ mode: "append" }), after: [NEW] },
  { name: "append", run: write({ mode: "append" }), before: [A, B], after: [A, B, NEW] },
  {
    name: "dynamic overwrite",
    run: write({ mode: "overwrite", partitionOverwriteMode: "dynamic" }),
    before: [A, B],
    after: [B, NEW],
  },
  {
    name: "merge",
    async run(storageOptions) {
      const merge = (await DeltaTable.open(NAME, { storageOptions })).merge([row(2, "a"), NEW], {
        on: "target.id = source.id",
      });
      return merge.whenMatchedUpdateAll().whenNotMatchedInsertAll().execute();
    },
    before: [A, B],
    after: [A, row(2, "a"), NEW],
  },
];

const lost = () => Promise.reject(new StorageError("STORAGE_UNAVAILABLE", "Injected."));
const busy = () =>
  Response.json({ error: { type: "TooManyRequestsException", message: "Injected." } }, { status: 429 });
const applied = (call) => call().catch(() => undefined);

/** `first` takes the place of the step that fails, and `later` of each one after it. A killed process does no more. */
const FAULTS = [
  { name: "request lost", first: lost },
  { name: "reply lost", first: (call) => applied(call).then(lost) },
  { name: "killed before", first: lost, later: lost },
  { name: "killed after", first: (call) => applied(call).then(lost), later: lost },
  { name: "429", first: busy, onlyCatalog: true },
  { name: "rival before", first: (call, rival) => rival().then(call), hasRival: true },
  { name: "reply lost, then a rival", first: (call, rival) => applied(call).then(rival).then(lost), hasRival: true },
  { name: "request lost, then a rival", first: (call, rival) => rival().then(lost), hasRival: true },
];

/** `healthy` and `faulty` are the options of two processes. The second reaches the same files under another name. */
async function stage(item, fault, at) {
  const [lake, alias] = ["lake", "alias"].map((name) => `${name}-${crypto.randomUUID()}`);
  const server = new UnityServer(`memory://${lake}`);
  const healthy = { unityEndpoint: "http://127.0.0.1:1", fetch: server.fetch, maxRetries: 1, init_backoff: "1ms" };
  const append = (added) => writeDelta(NAME, [added], { mode: "append", storageOptions: healthy, ...LAYOUT });
  for (const added of item.before ?? []) await append(added);

  const steps = [];
  const around = async (name, path, call) => {
    const index = steps.push({ name, path }) - 1;
    if (index === at) return fault.first(call, () => append(RIVAL));
    return index > at && fault.later ? fault.later() : call();
  };

  Object.assign(namedMemoryStorage(alias), intercept(namedMemoryStorage(lake), around, `memory://${alias}/`));
  const fetch = (address, init) =>
    around("catalog", `${init.method} ${address}`, async () => {
      const body = init.body && Buffer.from(String(Buffer.from(init.body)).replaceAll(alias, lake));
      const reply = await server.fetch(address, { ...init, body });
      return new Response((await reply.text()).replaceAll(lake, alias), { status: reply.status });
    });
  return { server, healthy, faulty: { ...healthy, fetch }, steps, append, files: namedMemoryStorage(lake) };
}

async function idsAndPartitions(storageOptions) {
  if (!(await DeltaTable.exists(NAME, { storageOptions }))) return [];
  return (await DeltaTable.open(NAME, { storageOptions })).scan({ orderBy: "id" }).toRows();
}

/** Gives what the caller was told: "done", "failed" or "unknown". */
async function trial(item, fault, at) {
  const { server, healthy, faulty, steps, append, files } = await stage(item, fault, at);
  const error = await item.run(faulty).then(
    () => undefined,
    (failure) => failure,
  );
  if (error && !(error instanceof StorageError || (error instanceof ConflictError && fault.hasRival))) throw error;
  const told = error instanceof DeltaError ? (error.code === "COMMIT_STATE_UNKNOWN" ? "unknown" : "failed") : "done";
  const others = fault.hasRival && steps.length > at ? [RIVAL] : [];
  const rows = await idsAndPartitions(healthy);
  const landed = told === "unknown" ? rows.some(({ id }) => id === NEW.id) : told === "done";
  const expected = [...((landed ? item.after : item.before) ?? []), ...others];
  assert.deepEqual(rows, expected, `the rows after "${told}"`);

  // The next writer publishes what is left, and the log alone must then give the same table.
  await append(LATER);
  const { latest, id } = Object.assign(server.table("main.d.t"), { commits: [] });
  assert.deepEqual(await idsAndPartitions(healthy), [...expected, LATER], "the published rows");
  const commits = (await collect(files.list(`tables/${id}/_delta_log`))).filter(({ path }) =>
    /\/\d{20}\.json$/.test(path),
  );
  assert.equal(commits.length, latest + 1, "the published commits");
  return told;
}

/** Every step gets every fault. With `oneIn`, only requests to commit do, and the others get that share of their trials. */
export async function sweepCatalog(item, { oneIn = 1 } = {}) {
  const clean = await stage(item, undefined, Infinity);
  await item.run(clean.faulty);
  const tally = { calls: clean.steps.length, done: 0, failed: 0, unknown: 0 };
  let turn = 0;
  for (const fault of FAULTS) {
    for (const [at, { name, path }] of clean.steps.entries()) {
      const isCommit = /^POST .*\/tables(\/t)?$/.test(path);
      if ((fault.onlyCatalog && name !== "catalog") || !(isCommit || turn++ % oneIn === 0)) continue;
      try {
        tally[await trial(item, fault, at)]++;
      } catch (cause) {
        throw new Error(`${item.name}, "${fault.name}" at step ${at} (${name} ${path}): ${cause.message}`, { cause });
      }
    }
  }
  return tally;
}
