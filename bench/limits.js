// deltalog alone: how its time grows with ten times the work, and how much memory the largest jobs take.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { inputsIn } from "./inputs.js";
import { askOnce } from "./processes.js";
import { freshTable } from "./race.js";
import { megabytes, milliseconds, tablePrinter, verdict } from "./report.js";

const MOST_GROWTH = 12;
const MOST_BYTES = 1e9;

const run = (request) => askOnce("limit-jobs.js", request);

function writeCsv(path, bytes) {
  for (let id = 0, size = 0; size < bytes;) {
    let text = id === 0 ? "id,day,at,city,price,note\n" : "";
    for (const end = id + 10_000; id < end; id++) {
      const day = `2026-01-${String(1 + (id % 28)).padStart(2, "0")}`;
      text += `${id},${day},${day}T10:${10 + (id % 50)}:00Z,city${id % 977},${(id % 99_991) / 100},"note ${(id * 7919) % 1_000_003}, more"\n`;
    }
    appendFileSync(path, text);
    size += text.length;
  }
}

export async function measureLimits({ folder, wanted }) {
  const inputs = inputsIn(folder);
  const scratch = (from) => freshTable(join(folder, "out"), from);
  const written = (rows) => inputs.made(`rows-${rows}`, (table) => run({ job: "write", table, rows, partitions: 100 }));
  // Each takes a scale of 1 or 10.
  const growths = {
    "Growth: write 3M, 30M rows over 100 partitions": (scale) =>
      run({ job: "write", table: scratch(), rows: 3e6 * scale, partitions: 100 }),
    "Growth: scan 3M, 30M rows": async (scale) =>
      run({ job: "scan", table: await written(3e6 * scale), rows: 3e6 * scale }),
    "Growth: write 10M rows over 500, 5,000 partitions": (scale) =>
      run({ job: "write", table: scratch(), rows: 1e7, partitions: 500 * scale }),
    "Growth: list 100,000, 1,000,000 files": async (scale) =>
      run({ job: "list", table: await inputs.log(1e5 * scale, 1000), files: 1e5 * scale }),
    "Growth: sum up the partitions of 100,000, 1,000,000 files": async (scale) =>
      run({ job: "partitions", table: await inputs.log(1e5 * scale, 1000), partitions: 1000 }),
    "Growth: checkpoint 100,000, 1,000,000 files": async (scale) =>
      run({ job: "checkpoint", table: scratch(await inputs.log(1e5 * scale, 1000)), files: 1e5 * scale }),
    "Growth: make 500, 5,000 commits": (scale) => run({ job: "appends", table: scratch(), commits: 500 * scale }),
    "Growth: load 0.2, 2 GB of CSV": async (scale) => {
      const input = await inputs.made(`rows-${scale}.csv`, (path) => writeCsv(path, 2e8 * scale));
      return run({ job: "csv", table: scratch(), input });
    },
  };

  const print = tablePrinter(["Work", "Small ms", "Large ms", "Growth", "Peak MB", "Stall ms", "Gives"]);
  for (const [name, measure] of Object.entries(growths).filter(([name]) => wanted(name))) {
    const [small, large] = [await measure(1), await measure(10)];
    const growth = large.seconds / small.seconds;
    print(
      name,
      milliseconds(small.seconds),
      milliseconds(large.seconds),
      verdict(growth, MOST_GROWTH, growth.toFixed(1)),
      verdict(large.peakBytes, MOST_BYTES, megabytes(large.peakBytes)),
      verdict(large.stallMs, 100, Math.round(large.stallMs)),
      large.result ?? "-",
    );
  }
  scratch();
}
