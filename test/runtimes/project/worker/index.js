import { DeltaTable, writeDelta } from "deltalog";
import { R2Storage } from "deltalog/cloudflare";
import { reload } from "../reload.js";

const steps = {
  reload: (storage) => reload("sales", { storage }),
  s3: (_, storageOptions) => reload("s3://lake/sales", { storageOptions }),
  append: async (storage, row) => (await writeDelta("events", [row], { storage, mode: "append" })).version,
  read: async (storage) =>
    (await DeltaTable.open("events", { storage })).scan({ orderBy: "id" }).toRows({ json: true }),
  /** One file of random bytes, which do not compress. */
  async large(storage, { rows, bytes }) {
    const random = () => crypto.getRandomValues(new Uint8Array(bytes));
    const written = Array.from({ length: rows }, (_, id) => ({ id, blob: random() }));
    await writeDelta("large", written, { storage });
    const read = await (await DeltaTable.open("large", { storage })).scan().toRows();
    return read.filter(({ id, blob }) => blob.length === bytes && written[id].blob.every((byte, i) => byte === blob[i]))
      .length;
  },
  async change(storage) {
    const table = await DeltaTable.create("changed", { storage, schema: "id INT, note STRING" });
    const writer = table.writer();
    await Promise.all([1, 2, 3].map((id) => writer.write({ id, note: "old" })));
    await writer.close();
    await table.update({ where: "id = 1", set: { note: "upper(note)" } });
    await table.delete({ where: "id = 2" });
    await table.write([{ id: 4, note: "new" }], { mode: "append" });
    await table.optimize();
    return { rows: await table.scan({ orderBy: "id" }).toRows(), ok: (await table.verify({ deep: true })).ok };
  },
  localPath: () => DeltaTable.open("./sales"),
};

export default {
  async fetch(request, env) {
    const step = steps[new URL(request.url).pathname.slice(1)];
    const result = step(new R2Storage(env.LAKE, "lake"), await request.json());
    return Response.json(await result.catch(({ code, stack }) => ({ code, stack })));
  },
};
