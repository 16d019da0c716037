import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { DeltaTable } from "deltalog";
import { expect, onTestFinished, test } from "vitest";
import { tempFolder } from "../support/folders.js";

const script = fileURLToPath(new URL("../../examples/events-service/server.js", import.meta.url));
const [MONDAY, TUESDAY] = ["2026-01-05", "2026-01-06"];

async function serve(path) {
  const child = spawn(process.execPath, [script, path, "0"], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  const origin = String((await once(child.stdout, "data"))[0]).trim();
  const ask = async (method, route, body) => {
    const response = await fetch(origin + route, {
      method,
      body: body && JSON.stringify(body),
      headers: { connection: "close" },
    });
    return { status: response.status, ...(await response.json()) };
  };
  const stop = (signal) => (child.kill(signal), once(child, "exit"));
  return { ask, stop };
}

test("the service takes events, serves pages, reloads a day, and takes a repeat once after a crash", async () => {
  const path = tempFolder();
  let { ask, stop } = await serve(path);
  const events = Array.from({ length: 90 }, (_, id) => ({
    id,
    day: id % 2 ? MONDAY : TUESDAY,
    kind: "buy",
    amount: id % 7,
  }));
  const bad = [{ id: "x", day: MONDAY }, { id: 1 }, { id: 1, day: MONDAY, colour: "red" }, "text"];
  const answers = await Promise.all([...bad, ...events].map((event) => ask("POST", "/events", event)));
  expect(answers.map(({ status }) => status)).toEqual([...bad.map(() => 400), ...events.map(() => 200)]);

  const mondays = events
    .filter(({ day }) => day === MONDAY)
    .sort((a, b) => b.amount - a.amount || a.id - b.id)
    .map(({ id, kind, amount }) => ({ id, kind, amount }));
  for (const page of [0, 1, 2, 3]) {
    const expected = { total: 45, events: mondays.slice(page * 20, page * 20 + 20) };
    expect(await ask("GET", `/days/${MONDAY}?page=${page}`)).toMatchObject(expected);
  }
  expect((await ask("GET", `/days/${MONDAY}?page=-1`)).status).toBe(400);
  expect((await ask("GET", "/days/2026-02-30")).status).toBe(404);

  const reloaded = { id: 7, kind: null, amount: 1.5 };
  const misplaced = await ask("PUT", `/days/${MONDAY}`, [{ ...reloaded, day: TUESDAY }]);
  expect(misplaced).toMatchObject({ status: 400, code: "DELTA_REPLACE_WHERE_MISMATCH" });
  expect((await ask("PUT", `/days/${MONDAY}`, [{ ...reloaded, day: MONDAY }])).status).toBe(200);
  const table = await DeltaTable.open(path);
  await table.write([{ id: 2n ** 53n + 1n, day: MONDAY, amount: 0 }], { mode: "append" });
  expect(await ask("GET", `/days/${MONDAY}`)).toMatchObject({
    total: 2,
    events: [reloaded, { id: "9007199254740993" }],
  });

  expect((await ask("POST", "/events?sequence=1", { id: 100, day: TUESDAY })).status).toBe(400);
  const send = () => ask("POST", "/events?source=till&sequence=1", { id: 100, day: TUESDAY });
  expect(await send()).toMatchObject({ status: 200, committed: true });
  await stop("SIGKILL");
  ({ ask, stop } = await serve(path));
  expect(await send()).toMatchObject({ status: 200, committed: false });
  expect(await ask("GET", `/days/${TUESDAY}`)).toMatchObject({ total: 46 });
  expect(await stop("SIGTERM")).toEqual([0, null]);
  expect(await table.scan().count()).toBe(48);
}, 60_000);
