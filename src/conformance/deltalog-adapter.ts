// deltalog's answers to the adapter protocol, through its public API.

import { basename, dirname } from "node:path";
import { DeltaError } from "../../common/errors.js";
import { VERSION } from "../../common/version.js";
import {
  type ChangesOptions,
  type CreateOptions,
  DeltaTable,
  type Scan,
  sql,
  Warehouse,
  writeDelta,
} from "../index.js";
import type { ClauseCall } from "../operations/merge/clauses.js";
import type { MergeOptions } from "../operations/merge/options.js";
import { SqlSession } from "../statements/index.js";
import { type InputRequest, withInput } from "./deltalog-input.js";
import { rowsFromScan, toArrowTable } from "./deltalog-values.js";
import { type AdapterReply, type AdapterRequest, INPUT_FORMS, type Rows } from "./protocol.js";

interface Target {
  readonly table: string;
  readonly timeZone?: string;
}

function open({ table, timeZone }: Target): Promise<DeltaTable> {
  return DeltaTable.open(table, { timeZone });
}

async function withoutCommitTime(changes: Scan): Promise<Rows> {
  const { schema, rows } = await rowsFromScan(changes);
  return { schema: { ...schema, fields: schema.fields.slice(0, -1) }, rows: rows.map((row) => row.slice(0, -1)) };
}

/** The handler of an op that is one call of the table, with the request's other fields as its options. */
function tableMethod(method: "delete" | "update" | "optimize" | "restore" | "alter") {
  return async ({ table, timeZone, ...options }: Target): Promise<void> => {
    // The library checks the options.
    await (await open({ table, timeZone }))[method](options as never);
  };
}

interface MergeRequest extends Target, InputRequest, Omit<MergeOptions, "schema"> {
  readonly clauses: readonly ({ readonly clause: ClauseCall["method"] } & ClauseCall["options"])[];
}

function merge({ table, timeZone, schema, rows, form, clauses, ...options }: MergeRequest): Promise<void> {
  return withInput(table, { schema, rows, form }, async (data) => {
    const builder = (await open({ table, timeZone })).merge(data, options);
    // The library checks each clause's options.
    for (const { clause, ...given } of clauses) builder[clause](given as never);
    await builder.execute();
  });
}

interface WriterRequest extends Target, Rows {
  readonly finish: "save" | "saveAsTable" | "insertInto";
  readonly mode?: string;
  readonly partitionBy?: readonly string[];
  readonly options?: Readonly<Record<string, string>>;
  readonly conf?: Readonly<Record<string, string>>;
}

async function writer(request: WriterRequest): Promise<void> {
  const { table, timeZone, finish, mode = "error", partitionBy, options = {}, conf = {} } = request;
  const warehouse = await Warehouse.open(dirname(table), { timeZone });
  for (const [key, value] of Object.entries(conf)) warehouse.conf.set(key, value);
  const builder = warehouse.write(toArrowTable(request)).mode(mode).options(options);
  if (partitionBy) builder.partitionBy(partitionBy);
  await builder[finish](finish === "save" ? table : basename(table));
}

interface SqlRequest extends Target {
  readonly query: string;
  readonly conf?: Readonly<Record<string, string>>;
}

async function statement({ table, timeZone, query, conf = {} }: SqlRequest): Promise<Rows | undefined> {
  const warehouse = await Warehouse.open(dirname(table), { timeZone });
  for (const [key, value] of Object.entries(conf)) warehouse.conf.set(key, value);
  const results = await new SqlSession(warehouse).exec(
    query.replaceAll("{table}", () => `delta.${sql.identifier(table).text}`),
  );
  const rows = results.at(-1)?.rows;
  return rows && rowsFromScan(rows);
}

/** A handler for each op. It passes its other fields on as options, so the library refuses those it lacks. */
const HANDLERS: Readonly<Record<string, (request: never) => Promise<object | void>>> = {
  hello: () => Promise.resolve({ name: "deltalog", version: VERSION, revision: 2, forms: INPUT_FORMS }),

  read: async ({ table, timeZone, ...options }: Target & { readonly version?: number }) =>
    rowsFromScan((await open({ table, timeZone })).scan(options)),

  describe: async (request: Target & { readonly version?: number }) => {
    const { version, protocol, properties } = await (await open(request)).snapshot({ version: request.version });
    const { minReaderVersion, minWriterVersion } = protocol;
    return { version, minReaderVersion, minWriterVersion, properties };
  },

  changes: async ({ table, timeZone, ...options }: Target & ChangesOptions) =>
    withoutCommitTime((await open({ table, timeZone })).changes(options)),

  create: async ({ table, ddl, ...options }: Target & CreateOptions & { readonly ddl: string }) => {
    if ("clusterBy" in options) return { unsupported: "deltalog cannot create a clustered table." };
    await DeltaTable.create(table, { ...options, schema: ddl });
    return {};
  },

  write: async ({ table, schema, rows, form, ...options }: Target & InputRequest) => {
    await withInput(table, { schema, rows, form }, (data) => writeDelta(table, data, options));
  },

  writer,
  sql: statement,
  delete: tableMethod("delete"),
  update: tableMethod("update"),
  merge,
  optimize: tableMethod("optimize"),
  restore: tableMethod("restore"),
  alter: tableMethod("alter"),

  checkpoint: async (request: Target) => void (await (await open(request)).checkpoint()),
};

/** An error that is not one of deltalog's own is a crash, and is thrown. */
export async function answer({ op, ...request }: AdapterRequest): Promise<AdapterReply> {
  if (!Object.hasOwn(HANDLERS, op)) return { unsupported: `The adapter has no op ${op}.` };
  try {
    // The library checks each field as it checks any caller's options.
    return { ...((await HANDLERS[op](request as never)) ?? {}) };
  } catch (error) {
    if (error instanceof DeltaError) return { error: { code: error.code, message: error.message } };
    throw error;
  }
}
