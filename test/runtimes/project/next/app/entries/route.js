import { DeltaTable, writeDelta } from "deltalog";
import { query } from "deltalog/duckdb";
import { readFiles } from "deltalog/ingest";
// The test writes this file. It imports every entry point.
import { entries } from "../../../entries.js";

/** Loads the CSV file that the request names, and sums it with DuckDB. */
export async function POST(request) {
  const file = await request.text();
  await writeDelta(`${file}.table`, readFiles(file));
  const tables = { sales: await DeltaTable.open(`${file}.table`) };
  const sums = await query("SELECT sum(price)::DOUBLE AS total FROM sales", { tables }).toRows();
  return Response.json({ sums, loaded: entries.filter((entry) => Object.keys(entry).length > 0).length });
}
