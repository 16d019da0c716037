import { DeltaTable } from "deltalog";
import { R2Storage } from "deltalog/cloudflare";

export default {
  async fetch(_request, env) {
    // @ts-expect-error A KV namespace is no bucket.
    new R2Storage(env.SETTINGS, "lake");
    const table = await DeltaTable.open("sales", { storage: new R2Storage(env.LAKE, "lake") });
    return Response.json(await table.scan().toRows({ json: true }));
  },
} satisfies ExportedHandler<{ LAKE: R2Bucket; SETTINGS: KVNamespace }>;
