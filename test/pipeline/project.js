import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { MemoryStorage, StorageError } from "../../src/index.js";
import { runPipeline } from "../../src/pipeline/index.js";
import { Warehouse } from "../../src/warehouse/warehouse.js";
import { folderWith } from "../cli/run.js";
import { readRows } from "../support/rows.js";

export const FLOW = {
  data_flow_id: "100",
  source_format: "cloudFiles",
  source_details: { source_path_dev: "in", source_path_prod: "elsewhere" },
  bronze_database_dev: "bronze",
  bronze_table: "t",
};

export const CHECKED = {
  ...FLOW,
  bronze_data_quality_expectations_json_dev: "rules.json",
  bronze_database_quarantine_dev: "bronze",
  bronze_quarantine_table: "bad",
};

export const SILVER = { silver_database_dev: "silver", silver_table: "t" };

/** A folder with an onboarding file and other files, given as text, bytes or JSON, and a warehouse in memory. */
export function project(flows, files = {}) {
  const path = folderWith();
  const storage = new MemoryStorage();
  const put = (more) => {
    for (const [name, content] of Object.entries(more)) {
      mkdirSync(dirname(path(name)), { recursive: true });
      writeFileSync(
        path(name),
        typeof content === "string" || content instanceof Uint8Array ? content : JSON.stringify(content),
      );
    }
  };
  put({ "onboarding.json": flows, ...files });
  const warehouse = () => Warehouse.open("lake", { storage });
  const table = async (name) => (await warehouse()).table(name);
  return {
    path,
    storage,
    put,
    warehouse,
    table,
    run: (options, file = "onboarding.json") =>
      runPipeline(path(file), { warehouse: "lake", env: "dev", storage, ...options }),
    rows: async (name, options) => readRows(await table(name), options),
  };
}

/** The latest version of each table. */
export async function versionsIn(warehouse) {
  const versions = {};
  for (const name of await warehouse.listTables())
    versions[name] = (await (await warehouse.table(name)).snapshot()).version;
  return versions;
}

/** A store that does nothing from its nth step on, as if the process had died. Each change is a step before and after. */
export function dyingAt(storage, steps) {
  const step = () => {
    if (steps-- <= 0) throw new StorageError("STORAGE_DENIED", "The process is dead.");
  };
  const guarded =
    (call) =>
    async (...args) => {
      step();
      const result = await call(...args);
      step();
      return result;
    };
  const changes = {
    create: guarded((...args) => storage.create(...args)),
    put: guarded((...args) => storage.put(...args)),
    delete: guarded((path) => storage.delete(path)),
    upload(path) {
      const upload = storage.upload(path);
      const finish = async () => (step(), upload.finish());
      return { buffered: 0, write: (bytes) => upload.write(bytes), abort: () => upload.abort(), finish };
    },
  };
  const pass = (key) => (typeof storage[key] === "function" ? storage[key].bind(storage) : storage[key]);
  return { storage: new Proxy(storage, { get: (_, key) => changes[key] ?? pass(key) }), hasDied: () => steps < 0 };
}
