// Writes the events 0 to COUNT - 1 through a writer, from many callers, and prints each id once it is acknowledged.
//   node event-writer.js TABLE COUNT
import { writeSync } from "node:fs";
import { DeltaTable } from "deltalog";

const [path, count] = process.argv.slice(2);
const table = await DeltaTable.create(path, { schema: "id INT", ifNotExists: true });
const writer = table.writer({ maxRows: 40, maxDelayMs: 1 });
let next = 0;
async function caller() {
  while (next < Number(count)) {
    const id = next++;
    const { committed } = await writer.write({ id }, { txn: { appId: "source", version: id } });
    if (committed) writeSync(1, `${id}\n`);
  }
}
await Promise.all(Array.from({ length: 100 }, caller));
await writer.close();
