import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { tableFromArrays } from "apache-arrow";
import { DeltaTable, MemoryStorage, StorageError } from "deltalog";
import { transformSync } from "esbuild";
import { describe, expect, onTestFinished, test } from "vitest";
import { intercept } from "../stress/intercept.js";
import { filesBelow, tempFolder } from "../support/folders.js";

const NEVER = { maxDelayMs: Number.MAX_SAFE_INTEGER };
const upTo = (length) => Array.from({ length }, (_, i) => i);
const idsOf = async (table) => (await table.scan().toRows()).map(({ id }) => Number(id)).sort((a, b) => a - b);
const outcomesOf = async (calls) => (await Promise.allSettled(calls)).map((o) => o.reason?.code ?? o.value.committed);
const txn = (version, appId = "app") => ({ txn: { appId, version } });
const isCommit = (name, path) => name === "create" && path.endsWith(".json");

/** A table whose storage calls go through `store.around`, which a test may replace. `other` is a plain handle. */
async function setUp(schema = "id INT", options = {}, url = undefined) {
  const memory = new MemoryStorage();
  const store = { around: (name, path, call) => call() };
  const storage = intercept(memory, (...args) => store.around(...args), url);
  const table = await DeltaTable.create("t", { schema, storage, ...options });
  return { table, store, other: await DeltaTable.open("t", { storage: memory }) };
}

/** Holds back commits until `open` is called. `reached` resolves when the first is held. */
function holdCommits(store) {
  const gate = {};
  const opened = new Promise((resolve) => (gate.open = resolve));
  gate.reached = new Promise((reach) => {
    store.around = (name, path, call) => (isCommit(name, path) ? (reach(), opened.then(call)) : call());
  });
  return gate;
}

describe("gathering", () => {
  test("concurrent calls share a commit, in their order, and resolve only once it is in the log", async () => {
    const { table, store, other } = await setUp();
    const gate = holdCommits(store);
    const writer = table.writer({ maxDelayMs: 1, userMetadata: "events" });
    let answered = 0;
    const calls = upTo(500).map((id) => writer.write(id % 2 ? { id } : [{ id }]).finally(() => answered++));
    await gate.reached;
    expect([answered, await other.scan().count()]).toEqual([0, 0]);
    gate.open();
    expect(await Promise.all(calls)).toEqual(upTo(500).map(() => ({ version: 1, committed: true })));
    expect(await other.scan().toRows()).toEqual(upTo(500).map((id) => ({ id })));
    expect((await table.log.readCommit(1)).commitInfo).toMatchObject({ isBlindAppend: true, userMetadata: "events" });
  });

  test("maxRows and maxBytes start a commit without the delay, and never split a call", async () => {
    const { table } = await setUp("id INT, text STRING");
    const byRows = table.writer({ ...NEVER, maxRows: 4 });
    const sizes = [3, 1, 2, 9, 4];
    const results = await Promise.all(sizes.map((size) => byRows.write(upTo(size).map((id) => ({ id })))));
    expect(results.map(({ version }) => version)).toEqual([1, 1, 2, 3, 4]);
    const byBytes = table.writer({ ...NEVER, maxBytes: 25_000 });
    const calls = upTo(3).map((id) => byBytes.write({ id, text: "x".repeat(10_000) }));
    expect((await calls[1]).version).toBe(5);
    await byBytes.flush();
    expect((await calls[2]).version).toBe(6);
  });

  test("no rows make no commit", async () => {
    const { table } = await setUp();
    const writer = table.writer({ maxDelayMs: 0 });
    expect(await writer.write([])).toEqual({ version: 0, committed: false });
    await writer.close();
    expect(await table.history()).toHaveLength(1);
  });

  test("close commits what waits, and later writes are refused", async () => {
    const { table } = await setUp();
    const writer = table.writer(NEVER);
    const calls = [writer.write({ id: 1 })];
    const closing = writer.close();
    calls.push(writer.write({ id: 2 }));
    expect(await outcomesOf(calls)).toEqual([true, "WRITER_CLOSED"]);
    await Promise.all([closing, writer.close()]);
    expect(await idsOf(table)).toEqual([1]);
  });

  test("`await using`, compiled for Node 20, closes it even when the block throws", async () => {
    const { table } = await setUp();
    const source = `async function run(table, options) {
      await using writer = table.writer(options);
      void writer.write({ id: 1 });
      throw new Error("left early");
    }`;
    const run = new Function(`${transformSync(source, { target: "node20" }).code}; return run;`)();
    await expect(run(table, NEVER)).rejects.toThrow("left early");
    expect(await idsOf(table)).toEqual([1]);
  });

  test("rows are as they were at the call, however the caller changes them", async () => {
    const { table } = await setUp(
      "id INT, tags ARRAY<STRING>, at TIMESTAMP, raw BINARY, m MAP<STRING,INT>, s STRUCT<a:INT>",
    );
    class Event {
      id = 1;
      tags = ["a"];
      at = new Date(5);
      raw = Buffer.from([1]);
      m = new Map([["k", 1]]);
      #s = { a: 1 };
      get s() {
        return this.#s;
      }
    }
    const [writer, event] = [table.writer(NEVER), new Event()];
    const rows = [event];
    const call = writer.write(rows);
    rows.pop();
    event.id = event.raw[0] = event.s.a = 2;
    event.tags.push("b");
    event.at.setTime(6);
    event.m.clear();
    await Promise.all([call, writer.close()]);
    const [{ at, ...rest }] = await table.scan().toRows();
    expect(at.getTime()).toBe(5);
    expect(rest).toEqual({ id: 1, tags: ["a"], raw: Uint8Array.of(1), m: new Map([["k", 1]]), s: { a: 1 } });
  });

  test("defaults, generated and identity columns are filled in for each call", async () => {
    const { table } = await setUp(
      "n BIGINT GENERATED ALWAYS AS IDENTITY, id INT, twice INT GENERATED ALWAYS AS (id * 2), kind STRING DEFAULT 'click'",
      { properties: { "delta.feature.allowColumnDefaults": "supported" } },
    );
    const writer = table.writer({ maxDelayMs: 0, maxRows: 3 });
    const rows = [{ id: 1 }, { id: 2, twice: 5 }, { id: 3, kind: null }, { id: 4, kind: "view" }];
    const outcomes = await outcomesOf(rows.map((row) => writer.write(row)));
    expect(outcomes).toEqual([true, expect.stringMatching(/^DELTA_/), true, true]);
    const found = await table.scan({ orderBy: "id" }).toRows();
    expect(found.map(({ twice, kind }) => [twice, kind])).toEqual([
      [2, "click"],
      [6, null],
      [8, "view"],
    ]);
    expect(new Set(found.map(({ n }) => n)).size).toBe(3);
  });

  test("auto compaction does not hold up a write, and close waits for it", async () => {
    const { table, store } = await setUp("id INT", { properties: { "delta.autoOptimize.autoCompact": "true" } });
    let open;
    const opened = new Promise((resolve) => (open = resolve));
    store.around = (name, path, call) => (name === "read" && path.includes("/part-") ? opened.then(call) : call());
    const writer = table.writer({ maxRows: 1 });
    await Promise.all(upTo(60).map((id) => writer.write({ id })));
    expect(await (await table.snapshot()).files()).toHaveLength(60);
    open();
    await writer.close();
    // It starts at 50 files, and takes in any that were committed before it chose.
    expect((await (await table.snapshot()).files()).length).toBeLessThanOrEqual(11);
    expect(await idsOf(table)).toEqual(upTo(60));
  });
});

describe("a bad row fails only its own call", () => {
  test("of every kind, and the good calls still share one commit", async () => {
    const { table } = await setUp("id INT NOT NULL, code VARCHAR(2), s STRUCT<a:INT>");
    await table.alter({ addConstraints: { positive: "id >= 0" } });
    const circle = {};
    circle.a = circle;
    const bad = [
      [{ id: "seven" }, /Row 1, column "id"/],
      [{ id: 2 ** 40 }, /Row 1, column "id"/],
      [[{ id: 900 }, { id: 1.5 }], /Row 2, column "id"/],
      [[{ id: 901 }, { id: -1 }], /Row 2 breaks the CHECK constraint positive/],
      [{ code: "a" }, /NOT NULL/],
      [{ id: 902, code: "abc" }, /at most 2 characters/],
      [{ id: 903, extra: 1 }, /no column "extra"/],
      [{ id: 904, s: { b: 1 } }, /no column "s.b"/],
      [{ id: 905, s: circle }, /contain itself/],
      [{ id: Symbol("id") }, /Row 1/],
      [[{ id: 906 }, null], /Row 2.*not a row/],
      [7, /a row or an array/],
      [tableFromArrays({ id: Int32Array.of(907) }), /table\.write/],
      [
        {
          get id() {
            throw new Error("no id");
          },
        },
        /no id/,
      ],
    ];
    const writer = table.writer(NEVER);
    const good = [];
    const failures = bad.map(([rows], id) => (good.push(writer.write({ id })), writer.write(rows).catch((e) => e)));
    await writer.flush();
    for (const [i, error] of (await Promise.all(failures)).entries()) {
      expect(error).toMatchObject({ code: expect.any(String), message: expect.stringMatching(bad[i][1]) });
    }
    expect(new Set((await Promise.all(good)).map(({ version }) => version))).toEqual(new Set([2]));
    expect(await idsOf(table)).toEqual(upTo(bad.length));
  });

  test("also when its partition value cannot be logged, and no stray file is left", async () => {
    const path = tempFolder();
    const table = await DeltaTable.create(path, { schema: "id INT, part BINARY", partitionBy: ["part"] });
    const writer = table.writer(NEVER);
    const calls = [65, 255, 65, 66, 254].map((byte, id) => writer.write({ id, part: Uint8Array.of(byte) }, txn(id)));
    const [outcomes] = await Promise.all([outcomesOf(calls), writer.close()]);
    expect(outcomes).toEqual([true, "DELTA_INVALID_PARTITION_VALUE", true, true, "DELTA_INVALID_PARTITION_VALUE"]);
    expect(await idsOf(table)).toEqual([0, 2, 3]);
    const files = await (await table.snapshot()).files();
    expect(filesBelow(path).filter((name) => name.endsWith(".parquet"))).toHaveLength(files.length);
  });

  test("also when the constraint that it breaks is added during the commit", async () => {
    const { table, store, other } = await setUp();
    const gate = holdCommits(store);
    const writer = table.writer({ maxDelayMs: 0 });
    const outcomes = outcomesOf([1, -1, 2].map((id) => writer.write({ id })));
    await gate.reached;
    await other.alter({ addConstraints: { positive: "id >= 0" } });
    gate.open();
    expect(await outcomes).toEqual([true, "DELTA_VIOLATE_CONSTRAINT_WITH_VALUES", true]);
    expect(await idsOf(table)).toEqual([1, 2]);
  });
});

describe("back-pressure", () => {
  test("ready holds a producer back while the store stalls", async () => {
    const { table, store } = await setUp();
    const gate = holdCommits(store);
    const writer = table.writer({ ...NEVER, maxRows: 10 });
    const calls = [];
    const producing = (async () => {
      for (const id of upTo(95)) {
        await writer.ready();
        calls.push(writer.write({ id }));
      }
    })();
    await gate.reached;
    expect(calls).toHaveLength(20);
    gate.open();
    await producing;
    await Promise.all([...calls, writer.close()]);
    expect(await idsOf(table)).toEqual(upTo(95));
  });

  test("a producer that never waits is refused past maxPendingBytes, and can go on later", async () => {
    const { table } = await setUp("id INT, text STRING");
    const writer = table.writer({ maxDelayMs: 0, maxPendingBytes: 35_000 });
    const text = "x".repeat(10_000);
    const outcomes = await outcomesOf(upTo(5).map((id) => writer.write({ id, text })));
    expect(outcomes).toEqual([true, true, true, "WRITER_FULL", "WRITER_FULL"]);
    await writer.write({ id: 9, text: text.repeat(10) });
    expect(await idsOf(table)).toEqual([0, 1, 2, 9]);
  });

  test("a caller that writes again as soon as it is answered is not counted twice", async () => {
    const { table } = await setUp("id INT, text STRING");
    const writer = table.writer({ maxDelayMs: 0, maxPendingBytes: 15_000 });
    for (const id of upTo(3)) await writer.write({ id, text: "x".repeat(10_000) });
    expect(await idsOf(table)).toEqual([0, 1, 2]);
  });
});

describe("when a commit fails", () => {
  const refuseCommits = (name, path, call) =>
    isCommit(name, path) ? Promise.reject(new StorageError("ACCESS_DENIED", "no")) : call();

  /** The commit lands, but neither its answer nor any later read of it arrives. */
  function loseAnswers() {
    let sent;
    return async (name, path, call) => {
      if (isCommit(name, path)) {
        sent = path;
        await call();
      }
      if (path === sent) throw new StorageError("STORAGE_UNAVAILABLE", "lost");
      return call();
    };
  }

  test("its calls and flush fail, and the writer goes on", async () => {
    const { table, store } = await setUp();
    const [writer, healthy] = [table.writer(NEVER), store.around];
    store.around = refuseCommits;
    const outcomes = await outcomesOf([writer.write({ id: 1 }), writer.write({ id: "bad" }), writer.flush()]);
    expect(outcomes).toEqual(["ACCESS_DENIED", expect.not.stringMatching("ACCESS_DENIED"), "ACCESS_DENIED"]);
    store.around = healthy;
    await Promise.all([writer.write({ id: 2 }), writer.close()]);
    expect(await idsOf(table)).toEqual([2]);
  });

  test("an unknown outcome is reported and not retried, and a repeat with txn is skipped", async () => {
    const { table, store } = await setUp("id INT", {}, "s3://bucket/");
    const [writer, healthy] = [table.writer({ maxDelayMs: 0 }), store.around];
    store.around = loseAnswers();
    const outcomes = await outcomesOf([writer.write({ id: 1 }), writer.write({ id: 2 }, txn(2))]);
    expect(outcomes).toEqual(["COMMIT_STATE_UNKNOWN", "COMMIT_STATE_UNKNOWN"]);
    store.around = healthy;
    expect(await outcomesOf([2, 3].map((id) => writer.write({ id }, txn(id))))).toEqual([false, true]);
    expect(await idsOf(table)).toEqual([1, 2, 3]);
  });

  test("later versions of an application wait until the failed ones have come again", async () => {
    const { table, store } = await setUp();
    const [writer, healthy] = [table.writer({ maxDelayMs: 0 }), store.around];
    const send = (...ids) => outcomesOf(ids.map((id) => writer.write({ id }, txn(id))));
    await send(1);
    store.around = refuseCommits;
    expect(await send(1, 2, 3)).toEqual(["ACCESS_DENIED", "ACCESS_DENIED", "ACCESS_DENIED"]);
    store.around = healthy;
    expect(await writer.write({ id: 99 }, txn(99, "another"))).toMatchObject({ committed: true });
    expect(await send(4, 2)).toEqual(["EARLIER_TXN_FAILED", true]);
    expect(await send(3, 5)).toEqual([true, "EARLIER_TXN_FAILED"]);
    expect(await send(4, 5, 6)).toEqual([true, true, true]);
    expect(await idsOf(table)).toEqual([1, 2, 3, 4, 5, 6, 99]);
  });

  test("an abort fails what waits, without the delay", async () => {
    const { table } = await setUp();
    const controller = new AbortController();
    const writer = table.writer({ ...NEVER, signal: controller.signal });
    const calls = [writer.write({ id: 1 })];
    controller.abort();
    expect(await outcomesOf([...calls, writer.write({ id: 2 })])).toEqual(["ABORTED", "ABORTED"]);
    expect(await idsOf(table)).toEqual([]);
  });
});

describe("txn", () => {
  test("a repeat is skipped: in the same commit, in a later one, and by a new writer", async () => {
    const { table, other } = await setUp();
    const send = (writer, ...ids) => outcomesOf(ids.map((id) => writer.write({ id }, txn(id, `app${id % 2}`))));
    const writer = table.writer({ maxDelayMs: 0 });
    expect(await send(writer, 1, 2, 3, 1)).toEqual([true, true, true, false]);
    expect(await send(writer, 1, 2, 4)).toEqual([false, false, true]);
    expect(await send(other.writer({ maxDelayMs: 0 }), 1, 2, 3, 4, 5)).toEqual([false, false, false, false, true]);
    expect(await send(writer, 5)).toEqual([false]);
    expect(await idsOf(table)).toEqual([1, 2, 3, 4, 5]);
    expect(Number(await (await table.snapshot()).txnVersion("app0"))).toBe(4);
  });

  test("a version that was overtaken is refused, not taken for a repeat", async () => {
    const { table } = await setUp();
    const writer = table.writer({ maxDelayMs: 0 });
    const calls = [
      writer.write({ id: "bad" }, txn(1)),
      writer.write({ id: 3 }, txn(3)),
      writer.write({ id: 2 }, txn(2)),
    ];
    expect(await outcomesOf(calls)).toEqual([expect.any(String), true, "TXN_OUT_OF_ORDER"]);
    expect(await outcomesOf([writer.write({ id: 1 }, txn(1))])).toEqual(["TXN_OUT_OF_ORDER"]);
    const mended = [writer.write({ id: "bad" }, txn(4)), writer.write({ id: 4 }, txn(4))];
    expect(await outcomesOf(mended)).toEqual([expect.any(String), true]);
    expect(await idsOf(table)).toEqual([3, 4]);
  });

  test("two writers that send one application's events at once write each once", async () => {
    const { table, other } = await setUp();
    const writers = [table.writer({ maxRows: 7, maxDelayMs: 0 }), other.writer({ maxRows: 11, maxDelayMs: 0 })];
    const outcomes = await outcomesOf(writers.flatMap((w) => upTo(60).map((id) => w.write({ id }, txn(id)))));
    expect(outcomes.toSorted()).toEqual([...Array(60).fill(false), ...Array(60).fill(true)]);
    expect(await idsOf(table)).toEqual(upTo(60));
  });

  test("SIGKILL loses no acknowledged row, and restarts write every event once", async () => {
    const [path, count] = [tempFolder(), 2000];
    const script = fileURLToPath(new URL("../support/processes/event-writer.js", import.meta.url));
    for (const killAfter of [1, 130, 300, Infinity]) {
      const child = spawn(process.execPath, [script, path, count], { stdio: ["ignore", "pipe", "inherit"] });
      onTestFinished(() => void child.kill("SIGKILL"));
      let output = "";
      const acknowledged = () => output.split("\n").slice(0, -1).map(Number);
      child.stdout.on(
        "data",
        (text) => ((output += text), acknowledged().length >= killAfter && child.kill("SIGKILL")),
      );
      expect(await once(child, "close")).toEqual(killAfter === Infinity ? [0, null] : [null, "SIGKILL"]);
      const ids = await idsOf(await DeltaTable.open(path));
      expect(ids).toEqual(upTo(killAfter === Infinity ? count : ids.length));
      expect(Math.max(...acknowledged())).toBeLessThan(ids.length);
    }
  }, 60_000);
});

test("options are checked", async () => {
  const { table } = await setUp();
  expect(() => table.writer({ maxDelay: 5 })).toThrow(/maxDelayMs/);
  expect(() => table.writer({ maxRows: 0 })).toThrow(/1 or more/);
  await expect(table.writer().write({ id: 1 }, { txn: { appId: "a" } })).rejects.toMatchObject({
    code: "INVALID_OPTION",
  });
});
