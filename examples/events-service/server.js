// @ts-check
// A service that takes events over HTTP, reloads a day, and serves pages of typed rows as JSON.
//   node examples/events-service/server.js TABLE [PORT]
//
//   POST /events                  An event, or an array of them. Answered once they are committed.
//        ?source=NAME&sequence=N  Makes it safe to send again. A source's numbers must rise.
//   PUT  /days/DAY                An array of events, which takes the place of that day's.
//   GET  /days/DAY?page=N         That day's events, the largest amounts first.
//
// It has no sign-in, so it listens only on this machine.
import { createServer } from "node:http";
import { ConflictError, DataError, defineSchema, DeltaTable, SchemaError, sql } from "deltalog";

const PAGE_SIZE = 20;
const MAX_BODY_BYTES = 16 * 2 ** 20;
const RELOAD_ATTEMPTS = 5;

const [location = "./events", port = "8080"] = process.argv.slice(2);
const table = await DeltaTable.create(location, {
  schema: defineSchema({ id: "BIGINT NOT NULL", day: "DATE NOT NULL", kind: "STRING", amount: "DOUBLE" }),
  partitionBy: ["day"],
  properties: { "delta.autoOptimize.autoCompact": "true" },
  ifNotExists: true,
  json: true,
});
const writer = table.writer();

class HttpError extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {import("node:http").IncomingMessage} request */
async function eventsIn(request) {
  const chunks = [];
  let size = 0;
  for await (const chunk of request) {
    if ((size += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) throw new HttpError(413, "The body is too large.");
  try {
    // The table checks each row, and refuses those that do not fit.
    return [JSON.parse(Buffer.concat(chunks).toString())].flat();
  } catch {
    throw new HttpError(400, "The body is not JSON.");
  }
}

/** @param {URLSearchParams} query @param {string} name */
function countIn(query, name) {
  const text = query.get(name) ?? "";
  if (/^\d{1,12}$/.test(text)) return Number(text);
  throw new HttpError(400, `"${name}" must be a whole number.`);
}

/** @param {string} day @param {Awaited<ReturnType<typeof eventsIn>>} events */
async function reload(day, events) {
  for (let attempt = 1; ; attempt++) {
    try {
      const { version } = await table.write(events, { mode: "overwrite", replaceWhere: sql`day = ${day}` });
      return { version };
    } catch (error) {
      // An event for that day, or a compaction of it, landed first.
      if (!(error instanceof ConflictError) || attempt === RELOAD_ATTEMPTS) throw error;
    }
  }
}

/** @param {string} day @param {number} page */
async function pageOf(day, page) {
  // One snapshot, so that the total and the rows agree.
  const snapshot = await table.snapshot();
  const where = sql`day = ${day}`;
  const events = await snapshot
    .scan({
      columns: ["id", "kind", "amount"],
      where,
      orderBy: "amount DESC, id",
      offset: page * PAGE_SIZE,
      limit: PAGE_SIZE,
    })
    .toRows();
  return { version: snapshot.version, total: await snapshot.scan({ where }).count(), events };
}

/** @param {import("node:http").IncomingMessage} request */
async function answer(request) {
  const { pathname, searchParams: query } = new URL(request.url ?? "/", "http://localhost");
  if (request.method === "POST" && pathname === "/events") {
    const appId = query.get("source");
    // Taken without its source, an event that is sent again would land twice.
    if (!appId && query.has("sequence")) throw new HttpError(400, '"sequence" needs a "source".');
    const txn = appId ? { appId, version: countIn(query, "sequence") } : undefined;
    return writer.write(await eventsIn(request), { txn });
  }
  const day = /^\/days\/(\d{4}-\d\d-\d\d)$/.exec(pathname)?.[1];
  if (day && new Date(day).toJSON()?.startsWith(day)) {
    if (request.method === "PUT") return reload(day, await eventsIn(request));
    if (request.method === "GET") return pageOf(day, query.has("page") ? countIn(query, "page") : 0);
  }
  throw new HttpError(404, "There is no such page.");
}

/** @param {Error & { code?: string }} error */
function statusOf(error) {
  if (error instanceof HttpError) return error.status;
  if (error instanceof DataError || error instanceof SchemaError) return 400;
  if (error instanceof ConflictError || error.code === "TXN_OUT_OF_ORDER") return 409;
  return error.code === "WRITER_FULL" || error.code === "EARLIER_TXN_FAILED" ? 503 : 500;
}

const server = createServer(async (request, response) => {
  const body = await answer(request).catch((error) => {
    response.statusCode = statusOf(error);
    if (response.statusCode === 500) console.error(error);
    return { code: error.code, error: response.statusCode === 500 ? "The request failed." : error.message };
  });
  response.setHeader("content-type", "application/json").end(JSON.stringify(body));
});
server.listen(Number(port), "127.0.0.1", () => {
  const address = server.address();
  console.log(`http://127.0.0.1:${typeof address === "object" ? address?.port : port}`);
});
// The requests under way are answered first.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close(() => void writer.close()));
