import { join } from "node:path";
import { Warehouse } from "../../src/index.js";
import { SqlSession } from "../../src/statements/index.js";
import { tempFolder } from "../support/folders.js";

export const MODE = "spark.sql.sources.partitionOverwriteMode";
export const LOTS =
  "CREATE TABLE lots (lot INT) PARTITIONED BY (p STRING, q INT); INSERT INTO lots VALUES (1, 'a', 1), (2, 'a', 2), (3, 'b', 1)";

/** A new warehouse in `folder`/lake, once it has run the script. `rows` gives a script's last rows, as arrays. */
export async function sessionAfter(script, options) {
  const folder = tempFolder();
  const warehouse = await Warehouse.open(join(folder, "lake"), options);
  const session = new SqlSession(warehouse);
  const exec = (text, given) => session.exec(text, given);
  const rows = async (text, given) =>
    (await (await exec(text, given)).at(-1).rows.toRows({ longs: "number" })).map(Object.values);
  if (script) await exec(script, { variables: { folder } });
  return { folder, warehouse, exec, rows, lots: async () => (await rows("SELECT lot FROM lots ORDER BY lot")).flat() };
}
