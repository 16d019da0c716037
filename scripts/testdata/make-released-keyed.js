// Stores a pipeline whose tables are kept by key in testdata/released/VERSION/keyed-pipeline, which every later version
// must carry on. test/pipeline/released.test.js has the rows that it must hold.
import { mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import "../build.js";
import { DELIVERED, newSampleFolder } from "./released.js";

const { runPipeline } = await import("deltalog/pipeline");
const folder = newSampleFolder("keyed-pipeline");

const changes = { keys: ["id"], sequence_by: "seq", except_column_list: ["seq", "op"], apply_as_deletes: "op = 'D'" };
const flows = [
  {
    data_flow_id: "prices",
    source_format: "cloudFiles",
    source_details: { source_path: "in/changes" },
    bronze_table: "prices",
    bronze_cdc_apply_changes: { ...changes, scd_type: 1 },
    silver_table: "history",
    silver_cdc_apply_changes: { ...changes, scd_type: 2 },
  },
  {
    data_flow_id: "visits",
    source_format: "cloudFiles",
    source_details: { source_path: "in/visits" },
    bronze_table: "visits",
    bronze_append_flows: [
      { name: "archive", source_format: "cloudFiles", source_details: { source_path: "in/archive" }, once: true },
    ],
  },
  {
    data_flow_id: "stock",
    source_format: "snapshot",
    source_details: { source_path: "in/stock/full_", snapshot_format: "csv" },
    bronze_table: "stock",
    bronze_reader_options: { header: "true" },
    bronze_apply_changes_from_snapshot: { keys: ["id"], scd_type: 2 },
  },
];

const files = {
  "onboarding.json": `${JSON.stringify(flows)}\n`,
  "in/changes/a.csv": "id,price,seq,op\n1,10,1,U\n1,30,3,U\n2,20,1,U\n2,,4,D\n",
  "in/visits/a.csv": "id\n1\n",
  "in/archive/a.csv": "id\n2\n",
  "in/stock/full_1.csv": "id,kg\n1,5\n2,6\n",
};
for (const [name, text] of Object.entries(files)) {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  utimesSync(path, DELIVERED, DELIVERED);
}
await runPipeline(join(folder, "onboarding.json"), { warehouse: join(folder, "lake"), env: "dev", dialect: "dlt-meta" });
