import { execFile } from "node:child_process";
import { subscribe, tracingChannel, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { createServer } from "node:http";
import { inspect, promisify } from "node:util";
import { DeltaTable, MemoryStorage, writeDelta } from "deltalog";
import { query } from "deltalog/duckdb";
import { expect, onTestFinished, test } from "vitest";
import { intercept } from "./stress/intercept.js";
import { blocksOf, root } from "./support/docs.js";

/** The events of the running test, each as it ended. `open` holds those that have started and not ended. */
function listen() {
  const heard = { operation: [], storage: [], retry: [], open: new Set() };
  for (const kind of ["operation", "storage"]) {
    const channel = tracingChannel(`deltalog:${kind}`);
    const handlers = {
      start: (event) => heard.open.add(event),
      asyncEnd: (event) => (heard.open.delete(event), heard[kind].push(event)),
    };
    channel.subscribe(handlers);
    onTestFinished(() => void channel.unsubscribe(handlers));
  }
  const onRetry = (event) => heard.retry.push(event);
  subscribe("deltalog:retry", onRetry);
  onTestFinished(() => void unsubscribe("deltalog:retry", onRetry));
  return heard;
}

test("without a subscriber the store is called directly; a later one hears every call of an open table", async () => {
  const calls = [];
  const storage = intercept(new MemoryStorage(), (name, path, call) => (calls.push([name, path]), call()));
  const table = await DeltaTable.create("t", { schema: "id INT", storage });
  expect(table.log.folder.storage).toBe(storage);
  const heard = listen();
  calls.length = 0;
  const { metrics } = await table.write([{ id: 1 }, { id: 2 }], { mode: "append" });
  expect(await table.scan().toRows()).toEqual([{ id: 1 }, { id: 2 }]);
  const traced = heard.storage.map(({ name, url }) => [name.replace("upload.", ""), url.slice(storage.url.length)]);
  expect(traced.sort()).toEqual(calls.sort());
  const written = heard.storage.filter(({ name }) => name === "upload.write");
  expect(written.reduce((sum, { bytes }) => sum + bytes, 0)).toBe(metrics.numOutputBytes);
  expect(heard.operation[0]).toEqual({ name: "write", url: table.url, version: 1, committed: true, addedRows: 2 });
});

test("each operation is traced under its name, and ends even if it fails or is left early", async () => {
  const heard = listen();
  const storage = new MemoryStorage();
  await writeDelta(
    "t",
    [
      { id: 1, part: 1 },
      { id: 2, part: 2 },
    ],
    { storage, partitionBy: ["part"] },
  );
  const table = await DeltaTable.open("t", { storage });
  for await (const batch of table.scan()) if (batch.numRows > 0) break;
  await table.update({ set: { id: "id + 1" } });
  await table
    .merge([{ id: 9, part: 1 }], { on: "target.id = source.id" })
    .whenNotMatchedInsertAll()
    .execute();
  await expect(table.delete({ where: "nothing = 1" })).rejects.toThrow(/nothing/);
  await table.writer({ maxDelayMs: 0 }).write({ id: 5, part: 1 });
  await table.optimize();
  await table.vacuum();
  expect(await (await table.snapshot()).scan().count()).toBe(4);
  const names = "write open planScan scan update merge delete! writer.commit optimize vacuum snapshot planScan count";
  expect(heard.operation.map(({ name, error }) => name + (error ? "!" : "")).join(" ")).toBe(names);
  expect(new Set(heard.operation.map(({ url }) => url))).toEqual(new Set([table.url]));
  expect(heard.open.size).toBe(0);
});

test("a scan that fails half way gives its caller the real error", async () => {
  const heard = listen();
  const storage = new MemoryStorage();
  for (const id of [1, 2]) await writeDelta("t", [{ id }], { storage, mode: "append" });
  const table = await DeltaTable.open("t", { storage });
  const { path } = (await (await table.snapshot()).files()).at(-1);
  await storage.delete(`t/${path}`);
  const error = await table
    .scan()
    .toRows()
    .catch((failure) => failure);
  expect(error.message).toContain(path);
  expect(heard.operation.at(-1)).toMatchObject({ name: "scan", error: { name: error.name, code: error.code } });
});

test("no event holds a row, a condition, a credential or a message", async () => {
  const heard = listen();
  const store = { isBroken: false };
  const storage = intercept(new MemoryStorage(), (name, path, call) =>
    store.isBroken ? Promise.reject(new Error("token=SECRET")) : call(),
  );
  const table = await DeltaTable.create("t", { schema: "id INT, text STRING", storage });
  await table.write([{ id: 1, text: "SECRET" }], { mode: "append", userMetadata: "SECRET" });
  await table.scan({ where: "text = 'SECRET'" }).toRows();
  await table.history();
  await expect(table.write([{ id: "SECRET" }], { mode: "append" })).rejects.toThrow(/SECRET/);
  store.isBroken = true;
  await expect(table.snapshot()).rejects.toThrow(/SECRET/);

  let requests = 0;
  const server = createServer((_, response) => response.writeHead(++requests === 1 ? 503 : 403).end("SECRET"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const host = `127.0.0.1:${server.address().port}`;
  await expect(DeltaTable.open(`http://user:SECRET@${host}/t?sig=SECRET`)).rejects.toMatchObject({
    code: "ACCESS_DENIED",
  });
  expect(heard.retry).toEqual([{ reason: "requestFailed", url: `http://${host}/`, attempt: 1 }]);

  const text = inspect(heard, { depth: 10, maxArrayLength: null });
  expect(text).toContain("ACCESS_DENIED");
  expect(text).not.toMatch(/SECRET|Uint8Array/);
});

test("the manual's recipe gives nested spans with the OpenTelemetry SDK", async () => {
  const program = `
    import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
    import { DeltaTable, MemoryStorage } from "deltalog";
    const exporter = new InMemorySpanExporter();
    const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
    provider.register();
    const storage = new MemoryStorage();
    const table = await DeltaTable.create("t", { schema: "id INT", storage });
    // Another writer takes the version that the first commit tries for.
    const create = storage.create.bind(storage);
    storage.create = async (path) => (await create(path, new TextEncoder().encode('{"commitInfo":{}}')), (storage.create = create), false);
    ${blocksOf("docs/telemetry.md", ["js no-run"])[0]}
    await tracer.startActiveSpan("request", async (span) => {
      await table.write([{ id: 1 }], { mode: "append" });
      for await (const row of table.scan().rows());
      await table.delete({ where: "nothing = 1" }).catch(() => undefined);
      span.end();
    });
    await provider.forceFlush();
    const all = exporter.getFinishedSpans();
    const parentOf = (span) => all.find((other) => other.spanContext().spanId === span.parentSpanContext?.spanId)?.name;
    const summary = (span) => ({ ...span.attributes, name: span.name, parent: parentOf(span), status: span.status.code,
      events: span.events.map(({ attributes }) => attributes.reason) });
    console.log(JSON.stringify(all.map(summary)));`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", program], { cwd: root });
  const spans = JSON.parse(stdout);
  expect(spans.filter(({ parent }) => parent === "request")).toMatchObject([
    { name: "deltalog.operation write", version: 2, addedRows: 1, status: 0, events: ["versionTaken"] },
    { name: "deltalog.operation planScan" },
    { name: "deltalog.operation scan" },
    { name: "deltalog.operation delete", status: 2, "error.type": expect.stringContaining("UNRESOLVED_COLUMN") },
  ]);
  const calls = spans.filter(({ name }) => name.startsWith("deltalog.storage"));
  expect(calls.filter(({ parent }) => !parent?.startsWith("deltalog.operation"))).toEqual([]);
  const reads = calls.filter(({ name, url }) => name.endsWith("read") && url.endsWith(".parquet"));
  expect(new Set(reads.map(({ parent }) => parent))).toEqual(new Set(["deltalog.operation scan"]));
});

test("a SQL query is traced with its tables' addresses, and without its text", async () => {
  const t = await DeltaTable.create("t", { schema: "id INT", storage: new MemoryStorage() });
  await t.write([{ id: 1 }], { mode: "append" });
  const heard = listen();
  expect(await query("SELECT id FROM t", { tables: { t } }).toRows()).toEqual([{ id: 1 }]);
  await expect(query("SELECT secret FROM t", { tables: { t } }).toRows()).rejects.toThrow("secret");
  expect(heard.operation.filter(({ name }) => /query/i.test(name))).toMatchObject([
    { name: "planQuery", url: "" },
    { name: "query", url: t.url },
    { name: "planQuery", error: { code: expect.any(String) } },
  ]);
  expect(inspect(heard.operation)).not.toContain("secret");
  expect(heard.open.size).toBe(0);
});
