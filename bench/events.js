// A stream of events into a table on disk: single-row writes from many callers, each of which waits for its own.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { DeltaTable } from "deltalog";
import { median, tablePrinter } from "./report.js";

const LEAST_WRITES_A_SECOND = 50_000;
const MOST_COMMITS_A_SECOND = 20;
const MOST_RUNS = 3;
const SCHEMA = "id BIGINT, at TIMESTAMP, user STRING, kind STRING, amount DOUBLE, day DATE";

function eventOf(id) {
  return {
    id,
    at: new Date(),
    user: `user${id % 9973}`,
    kind: id % 7 ? "view" : "buy",
    amount: id / 8,
    day: "2026-01-02",
  };
}

/** `writeWith` is given the table, and gives the function that writes one event and the one that ends the run. */
async function measure(path, { events, callers, properties, writeWith }) {
  rmSync(path, { recursive: true, force: true });
  const table = await DeltaTable.create(path, { schema: SCHEMA, partitionBy: ["day"], properties });
  const [write, close] = writeWith(table);
  const waits = new Float64Array(events);
  let next = 0;
  async function caller() {
    while (next < events) {
      const [id, sent] = [next++, performance.now()];
      await write(id);
      waits[id] = performance.now() - sent;
    }
  }
  const started = performance.now();
  await Promise.all(Array.from({ length: callers }, caller));
  await close?.();
  const seconds = (performance.now() - started) / 1000;
  const snapshot = await table.snapshot();
  const rows = await snapshot.scan().count();
  if (rows !== events) throw new Error(`${events} events were acknowledged, but the table holds ${rows}`);
  const files = (await snapshot.files()).length;
  rmSync(path, { recursive: true });
  return {
    writes: events / seconds,
    commits: snapshot.version / seconds,
    wait: waits.sort()[Math.floor(events * 0.99)],
    files,
  };
}

const throughWriter = (optionsOf) => (table) => {
  const writer = table.writer();
  return [(id) => writer.write(eventOf(id), optionsOf?.(id)), () => writer.close()];
};

const STREAM = { events: 500_000, callers: 10_000, writeWith: throughWriter(), hasTarget: true };
const WORKLOADS = {
  "Events: a writer, 10,000 callers": STREAM,
  "Events: a writer, 10,000 callers, with txn": {
    ...STREAM,
    writeWith: throughWriter((version) => ({ txn: { appId: "bench", version } })),
  },
  "Events: a writer, 10,000 callers, with autoCompact": {
    ...STREAM,
    events: 600_000,
    properties: { "delta.autoOptimize.autoCompact": "true" },
  },
  "Events: plain appends, 200 callers": {
    events: 400,
    callers: 200,
    writeWith: (table) => [(id) => table.write([eventOf(id)], { mode: "append" })],
  },
};

export async function measureEvents({ folder, wanted, runs }) {
  const print = tablePrinter(["Work", "Writes a second", "Commits a second", "99% wait ms", "Files"]);
  for (const [name, workload] of Object.entries(WORKLOADS).filter(([name]) => wanted(name))) {
    const results = [];
    while (results.length < Math.min(runs, MOST_RUNS)) results.push(await measure(join(folder, "events"), workload));
    const [writes, commits, wait, files] = ["writes", "commits", "wait", "files"].map((key) =>
      median(results.map((result) => result[key])),
    );
    const shown = (value, isMet = true) => {
      const text = Math.round(value).toLocaleString("en-US");
      return isMet || !workload.hasTarget ? text : `**${text} (miss)**`;
    };
    print(
      name,
      shown(writes, writes >= LEAST_WRITES_A_SECOND),
      shown(commits, commits <= MOST_COMMITS_A_SECOND),
      shown(wait),
      files,
    );
  }
}
