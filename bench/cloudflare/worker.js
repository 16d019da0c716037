// The jobs that run.js measures. Each has its memory sampled at every batch of rows and before a data file is read or put.
import { DeltaTable, writeDelta } from "deltalog";
import { R2Storage } from "deltalog/cloudflare";

const BATCH_ROWS = 50_000;
const instances = [];
WebAssembly.Instance = class extends WebAssembly.Instance {
  constructor(...args) {
    super(...args);
    instances.push(new WeakRef(Object.values(this.exports).find((value) => value instanceof WebAssembly.Memory)));
  }
};

async function* events({ rows, days }, sample) {
  for (let start = 0; start < rows; start += BATCH_ROWS) {
    yield Array.from({ length: Math.min(BATCH_ROWS, rows - start) }, (_, i) => {
      const id = start + i;
      return {
        id,
        day: id % days,
        price: (id % 9973) / 4 + 0.1,
        user: crypto.randomUUID(),
        page: `/items/${id % 5000}`,
      };
    });
    await sample();
  }
}

const jobs = {
  async update(job, storage) {
    await (
      await DeltaTable.open(job.table, { storage })
    ).update({ where: "id % 100 = 0", set: { price: "price + 1" } });
  },
  write: (job, storage, sample) => writeDelta(job.table, events(job, sample), { storage, partitionBy: ["day"] }),
  async scan(job, storage, sample) {
    let rows = 0;
    for await (const batch of (await DeltaTable.open(job.table, { storage })).scan()) {
      rows += batch.numRows;
      await sample();
    }
    if (rows !== job.rows) throw new Error(`The scan gave ${rows} rows.`);
  },
};

export default {
  async fetch(request, env) {
    async function sample() {
      const wasm = instances.reduce((sum, memory) => sum + (memory.deref()?.buffer.byteLength ?? 0), 0);
      await env.SAMPLER.fetch(`http://localhost/${wasm}`);
    }
    const storage = new R2Storage(env.LAKE, "lake");
    for (const name of ["read", "put"]) {
      const call = storage[name].bind(storage);
      storage[name] = (...args) => (args[0].endsWith(".parquet") ? sample().then(() => call(...args)) : call(...args));
    }
    await jobs[new URL(request.url).pathname.slice(1)](await request.json(), storage, sample);
    return Response.json(null);
  },
};
