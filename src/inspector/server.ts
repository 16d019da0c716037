// The inspector's HTTP server. It only reads, listens only on loopback, and answers only its own page. No request names
// a file: it serves three assets of its own, and what the table's log leads to.

import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import { DeltaError, ExpressionError, messageOf, NotFoundError, SchemaError, UsageError } from "../../common/errors.js";
import { withoutSecrets } from "../display/secrets.js";
import type { DeltaTable } from "../table.js";
import type { ErrorView, Routes } from "./api.js";
import { Inspection } from "./inspection.js";
import type { Query } from "./query.js";
import { rowTrail } from "./routes/blame.js";
import { difference, fileDifferenceSheet, partitionDifference, rowDifference } from "./routes/difference.js";
import { commits, health, overview, status } from "./routes/history.js";
import { actions, advice, definition, files, partitions, rows, summary } from "./routes/version.js";
import { type TableCollection, TableList } from "./table-list.js";

export interface InspectorOptions {
  /** Default: any free one. */
  readonly port?: number;
  /** The names of the storage options in use, of which the page reminds whoever copies a command. */
  readonly storageOptionNames?: readonly string[];
}

export interface Inspector {
  readonly url: string;
  close(): Promise<void>;
}

interface Reply {
  readonly status: number;
  readonly type: string;
  readonly body: string;
}

const ROUTES: { readonly [Name in keyof Routes]: (query: Query) => Promise<Routes[Name]> } = {
  status,
  overview,
  commits,
  health,
  summary,
  advice,
  definition,
  partitions,
  files,
  actions,
  rows,
  blame: rowTrail,
  difference,
  "partition-difference": partitionDifference,
  "file-difference": fileDifferenceSheet,
  "row-difference": rowDifference,
};
const HANDLERS = new Map<string, (query: Query) => Promise<unknown>>(
  Object.entries(ROUTES).map(([name, route]) => [`/api/${name}`, route]),
);

const ASSETS = [
  ["/", "index.html", "text/html"],
  ["/app.js", "app.js", "text/javascript"],
  ["/app.css", "app.css", "text/css"],
];

const HEADERS = {
  "Content-Security-Policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "no-referrer",
  "Cache-Control": "no-store",
  Allow: "GET",
};

/** Any port, since a tunnel may forward another. Only the name tells a rebound domain from this machine. */
const LOOPBACK_HOST = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::\d{1,5})?$/i;

export async function startInspector(
  subject: DeltaTable | TableCollection,
  options: InspectorOptions = {},
): Promise<Inspector> {
  const { port = 0, storageOptionNames = [] } = options;
  const closing = new AbortController();
  const served =
    "log" in subject
      ? new Inspection(subject.log, storageOptionNames, closing.signal)
      : new TableList(subject, storageOptionNames, closing.signal);
  const assets = await loadAssets(served instanceof TableList);

  async function answer(request: IncomingMessage, signal: AbortSignal): Promise<Reply> {
    const [path, search] = (request.url ?? "").split(/\?(.*)/s);
    const early = refusalOf(request, path) ?? assets.get(path);
    if (early) return early;
    const parameters = new URLSearchParams(search);
    if (served instanceof TableList && path === "/api/tables") return json(200, served.page({ parameters }));
    const handler = HANDLERS.get(path);
    if (!handler) return failure(404, "NO_SUCH_PAGE", "The inspector has no such page.");
    const inspection = served instanceof TableList ? await served.inspect(parameters.get("table") ?? "") : served;
    return json(200, await handler({ inspection, parameters, signal }));
  }

  const server = createServer((request, response) => {
    const gone = new AbortController();
    response.on("close", () => gone.abort());
    void answer(request, gone.signal)
      .catch(failureOf)
      .then((reply) => send(response, reply));
  });
  await once(server.listen(port, "127.0.0.1"), "listening").catch((cause: unknown) => {
    const message = `Cannot listen on port ${port}: ${messageOf(cause)}. Choose another, or none to get a free one.`;
    throw new DeltaError("PORT_UNAVAILABLE", message, { cause });
  });
  // Started before the browser asks. A failure shows again when it does.
  served.refresh().catch(() => undefined);
  return {
    // A server that listens on TCP has an address of this form.
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    async close() {
      closing.abort();
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

async function loadAssets(hasManyTables: boolean): Promise<Map<string, Reply>> {
  const root = dirname(createRequire(import.meta.url).resolve("deltalog/package.json"));
  const assets = new Map<string, Reply>();
  for (const [path, name, type] of ASSETS) {
    const text = await readFile(join(root, "dist/src/inspector/page", name), "utf8");
    const body = hasManyTables && path === "/" ? text.replace("<body>", "<body data-many-tables>") : text;
    assets.set(path, { status: 200, type, body });
  }
  return assets;
}

function refusalOf({ method, headers }: IncomingMessage, path: string): Reply | undefined {
  const { host = "", origin = `http://${host}`, "sec-fetch-site": site = "none" } = headers;
  if (!LOOPBACK_HOST.test(host)) return failure(403, "FOREIGN_HOST", "Open the inspector as 127.0.0.1 or localhost.");
  if (method !== "GET") return failure(405, "READ_ONLY", "The inspector only reads.");
  // Another site may link to the page, which holds nothing of the table until its own script asks.
  const isLink = path === "/" && headers["sec-fetch-dest"] === "document";
  const isOwn = origin === `http://${host}` && (site === "same-origin" || site === "none");
  return isOwn || isLink ? undefined : failure(403, "CROSS_SITE", "The inspector answers only its own page.");
}

function json(status: number, value: unknown): Reply {
  return { status, type: "application/json", body: JSON.stringify(value) };
}

function failure(status: number, code: string, message: string): Reply {
  return json(status, { code, message } satisfies ErrorView);
}

function failureOf(error: unknown): Reply {
  const message = withoutSecrets(messageOf(error));
  if (!(error instanceof DeltaError)) return failure(500, "UNEXPECTED", message);
  const isMistake = error instanceof UsageError || error instanceof ExpressionError || error instanceof SchemaError;
  return failure(isMistake ? 400 : error instanceof NotFoundError ? 404 : 500, error.code, message);
}

function send(response: ServerResponse, { status, type, body }: Reply): void {
  response.writeHead(status, { ...HEADERS, "Content-Type": `${type}; charset=utf-8` }).end(body);
}
