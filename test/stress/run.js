// The fault tests at full size: node test/stress/run.js [--seed TEXT] [faults] [catalog] [kills] [race] [soak]
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { CATALOG_CASES, sweepCatalog } from "./catalog-sweep.js";
import { kill, race } from "./processes.js";
import { soak } from "./soak.js";
import { CASES } from "./sweep-cases.js";
import { sweep } from "./sweep.js";

const { values, positionals } = parseArgs({ options: { seed: { type: "string" } }, allowPositionals: true });
const { seed = String(Date.now()) } = values;

async function sweepAll(cases, sweepOne) {
  const total = { operations: cases.length };
  for (const item of cases) {
    for (const [key, count] of Object.entries(await sweepOne(item))) total[key] = (total[key] ?? 0) + count;
  }
  return total;
}

const PARTS = {
  faults: () => sweepAll(CASES, sweep),
  catalog: () => sweepAll(CATALOG_CASES, sweepCatalog),
  kills: (path) => kill(path, { seed, kills: 500, atOnce: 4 }),
  race: (path) => race(path, { seed, writers: 8, readers: 2, commits: 2000 }),
  soak: (path) => soak(path, 10_000),
};

console.log(`Seed ${seed}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  if (!Object.hasOwn(PARTS, name))
    throw new Error(`Unknown part "${name}". Choose from ${Object.keys(PARTS).join(", ")}.`);
  const path = mkdtempSync(join(tmpdir(), `deltalog-${name}-`));
  const started = performance.now();
  try {
    const figures = await PARTS[name](path);
    console.log(`${name}: passed in ${Math.round((performance.now() - started) / 1000)} s`, figures);
    rmSync(path, { recursive: true });
  } catch (error) {
    console.error(`${name}: FAILED. Its files are in ${path}`, error);
    process.exitCode = 1;
  }
}
