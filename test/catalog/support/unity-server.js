// A stand-in for Unity Catalog's server. test/interop/unity.test.js holds it to traffic recorded from the real one.
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { loadedOf, olderInfoOf, propertiesOf, REQUIREMENTS } from "./unity-replies.js";

const ROOT = "/api/2.1/unity-catalog";
const SCHEMA = "/delta/v1/catalogs/([^/]+)/schemas/([^/]+)";
const MAX_UNPUBLISHED = 10;

function refuse(status, type, message) {
  throw Object.assign(new Error(message), { status, type });
}

const invalid = (message) => refuse(400, "InvalidParameterValueException", message);

export class UnityServer {
  /** By "catalog.schema", and by "catalog.schema.table". */
  schemas = new Set();
  tables = new Map();
  staging = new Map();
  /** As "catalog.schema.volume". Functions and models are not served. */
  volumes = [];
  /** Each request so far, as "GET /path?query". */
  requests = [];
  hasDeltaApi = true;
  pageSize = 100;
  newId = () => crypto.randomUUID();
  /** Whether a request's bearer token is good. */
  accepts = () => true;
  /** The credentials for a folder: `config` and `expiresAt`. */
  vend = () => ({ config: {} });

  /** New managed tables go below the URL `root`. */
  constructor(root, schemas = ["main.d"]) {
    this.root = root;
    for (const schema of schemas) this.schemas.add(schema);
  }

  /** Serves without a socket, as the storage option `fetch`. */
  fetch = async (url, { method, headers, body }) => {
    const { pathname, search } = new URL(url);
    const json = body && JSON.parse(new TextDecoder().decode(body));
    const [status, reply] = this.answer(method, pathname + search, json, headers.get("authorization"));
    return new Response(reply && JSON.stringify(reply), { status });
  };

  /** Serves on loopback until `close`. Gives the endpoint. */
  async listen() {
    this.server = createServer(async (request, response) => {
      const body = await text(request);
      const [status, reply] = this.answer(
        request.method,
        request.url,
        body && JSON.parse(body),
        request.headers.authorization,
      );
      response.writeHead(status, { "content-type": "application/json" }).end(reply && JSON.stringify(reply));
    });
    await once(this.server.listen(0, "127.0.0.1"), "listening");
    return `http://127.0.0.1:${this.server.address().port}`;
  }

  close() {
    this.server?.close().closeAllConnections();
  }

  /** Registers a table whose log decides its commits. */
  addExternal(name, location, more = {}) {
    const columns = { type: "struct", fields: [] };
    const blank = { type: "EXTERNAL", format: "DELTA", columns, partitions: [], properties: {}, commits: [] };
    this.tables.set(name, { ...blank, name, location, id: this.newId(), changedAt: [0, 1], etag: 0, ...more });
  }

  answer(method, url, body, authorization) {
    const { pathname, searchParams } = new URL(url, "http://server");
    const path = pathname.slice(ROOT.length);
    this.requests.push(`${method} ${url.slice(ROOT.length)}`);
    try {
      if (!this.accepts(authorization?.replace("Bearer ", "")))
        refuse(401, "NotAuthorizedException", `Bad ${authorization}`);
      for (const [route, handle] of Object.entries(this.routes)) {
        const match = pathname.startsWith(ROOT) && new RegExp(`^${route}$`).exec(`${method} ${path}`);
        if (!match || (path.startsWith("/delta/") && !this.hasDeltaApi)) continue;
        const name = match.slice(1).map(decodeURIComponent).join(".");
        const reply = handle({ name, body, query: Object.fromEntries(searchParams) });
        return [reply ? 200 : 204, reply];
      }
      return [404];
    } catch (error) {
      const { status, type, message } = error;
      if (!status) throw error;
      const older = { error_code: status === 404 ? "NOT_FOUND" : type, message };
      return [status, path.startsWith("/delta/") ? { error: { message, type, code: status, stack: null } } : older];
    }
  }

  routes = {
    "GET /delta/v1/config": () => ({ endpoints: [], "protocol-version": "1.0" }),
    [`POST ${SCHEMA}/staging-tables`]: ({ name, body }) => this.stage(name, body),
    [`POST ${SCHEMA}/tables`]: ({ name, body }) => this.create(name, body),
    [`GET ${SCHEMA}/tables/([^/]+)`]: ({ name }) => {
      if (this.table(name).format !== "DELTA") refuse(400, "UnsupportedTableFormatException", `Not Delta: ${name}`);
      return loadedOf(this.table(name));
    },
    [`POST ${SCHEMA}/tables/([^/]+)`]: ({ name, body }) => this.update(this.table(name), body),
    [`DELETE ${SCHEMA}/tables/([^/]+)`]: ({ name }) => void this.tables.delete(this.table(name).name),
    [`POST ${SCHEMA}/tables/([^/]+)/metrics`]: () => undefined,
    [`GET ${SCHEMA}/tables/([^/]+)/credentials`]: ({ name, query }) =>
      this.credentials(this.table(name).location, query.operation),
    "GET /delta/v1/staging-tables/([^/]+)/credentials": ({ name }) =>
      this.credentials(this.staging.get(name) ?? refuse(404, "NoSuchTableException", name), "READ_WRITE"),
    "GET /schemas/([^/]+)": ({ name }) => this.schemaInfo(this.schema(name)),
    "GET /schemas": ({ query }) => {
      const names = [...this.schemas].filter((name) => name.startsWith(`${query.catalog_name}.`));
      return this.page("schemas", names.map(this.schemaInfo), query);
    },
    "POST /schemas": ({ body }) => {
      const name = `${body.catalog_name}.${body.name}`;
      if (this.schemas.has(name)) refuse(409, "SCHEMA_ALREADY_EXISTS", `Schema already exists: ${name}`);
      this.schemas.add(name);
      return this.schemaInfo(name);
    },
    "DELETE /schemas/([^/]+)": ({ name }) => {
      if ([...this.tables.keys()].some((table) => table.startsWith(`${name}.`)))
        refuse(400, "FAILED_PRECONDITION", "Cannot delete schema with tables");
      this.schemas.delete(this.schema(name));
    },
    "GET /volumes": ({ query }) => {
      const prefix = `${this.schema(`${query.catalog_name}.${query.schema_name}`)}.`;
      const names = this.volumes.filter((name) => name.startsWith(prefix));
      return this.page(
        "volumes",
        names.map((name) => ({ name: name.slice(prefix.length) })),
        query,
      );
    },
    "POST /tables": ({ body }) => {
      const name = this.freeName(`${body.catalog_name}.${body.schema_name}`, body.name);
      const columns = { type: "struct", fields: body.columns.map((column) => JSON.parse(column.type_json)) };
      this.addExternal(name, body.storage_location, { columns, format: body.data_source_format, given: body });
      return olderInfoOf(this.table(name));
    },
    "DELETE /tables/([^/]+)": ({ name }) => void this.tables.delete(this.table(name).name),
    "GET /tables": ({ query }) => {
      const schema = this.schema(`${query.catalog_name}.${query.schema_name}`);
      const tables = [...this.tables.values()].filter(({ name }) => name.startsWith(`${schema}.`));
      return this.page("tables", tables.map(olderInfoOf), query);
    },
    "GET /tables/([^/]+)": ({ name }) => olderInfoOf(this.table(name)),
    "POST /temporary-table-credentials": ({ body }) => {
      const { location } = [...this.tables.values()].find(({ id }) => id === body.table_id);
      const { config, expiresAt = null } = this.vend(location, body.operation);
      const keys = ["access-key-id", "secret-access-key", "session-token"].map((key) => [
        key.replaceAll("-", "_"),
        config[`s3.${key}`],
      ]);
      return {
        aws_temp_credentials: config["s3.access-key-id"] ? Object.fromEntries(keys) : null,
        azure_user_delegation_sas: config["azure.sas-token"] ? { sas_token: config["azure.sas-token"] } : null,
        gcp_oauth_token: config["gcs.oauth-token"] ? { oauth_token: config["gcs.oauth-token"] } : null,
        expiration_time: expiresAt,
        url: location,
      };
    },
  };

  schema(name) {
    return this.schemas.has(name) ? name : refuse(404, "NoSuchSchemaException", `Schema not found: ${name}`);
  }

  schemaInfo(name) {
    return { name: name.split(".")[1], catalog_name: name.split(".")[0], full_name: name, properties: {} };
  }

  table(name) {
    return this.tables.get(name) ?? refuse(404, "NoSuchTableException", `Table not found: ${name}`);
  }

  page(key, items, { page_token: start = 0 }) {
    const end = Number(start) + this.pageSize;
    return { [key]: items.slice(Number(start), end), next_page_token: end < items.length ? String(end) : null };
  }

  credentials(prefix, operation) {
    const { config, expiresAt = null } = this.vend(prefix, operation);
    return { "storage-credentials": [{ prefix, operation, config, "expiration-time-ms": expiresAt }] };
  }

  freeName(schema, table) {
    const name = `${this.schema(schema)}.${table}`;
    return this.tables.has(name) ? refuse(409, "AlreadyExistsException", `Table already exists: ${name}`) : name;
  }

  stage(schema, body) {
    this.freeName(schema, body.name);
    const id = this.newId();
    const location = `${this.root}/tables/${id}`;
    this.staging.set(id, location);
    return {
      "table-id": id,
      "table-type": "MANAGED",
      location,
      ...this.credentials(location, "READ_WRITE"),
      ...REQUIREMENTS(id),
    };
  }

  create(schema, body) {
    const name = this.freeName(schema, body.name);
    const { location, columns, protocol, properties, comment, "table-type": type } = body;
    const staged = [...this.staging].find(([, place]) => place === location)?.[0];
    if (type === "MANAGED" && !staged) refuse(404, "NoSuchTableException", `No staging table at ${location}`);
    const table = {
      name,
      id: staged ?? this.newId(),
      type,
      format: "DELTA",
      location,
      columns,
      protocol,
      properties,
      comment,
    };
    Object.assign(table, { partitions: body["partition-columns"] ?? [], domains: body["domain-metadata"], etag: 0 });
    Object.assign(table, { commits: [], latest: staged && 0, changedAt: [0, body["last-commit-timestamp-ms"]] });
    this.validate(table);
    this.staging.delete(staged);
    this.tables.set(name, table);
    return loadedOf(table);
  }

  validate(table) {
    if (/"(elementType|keyType)"/.test(JSON.stringify(table.columns))) invalid("element-type or key-type is required");
    if (table.type !== "MANAGED") return;
    const { "required-protocol": protocol, "required-properties": required } = REQUIREMENTS(table.id);
    const features = protocol["writer-features"].map((name) => [`delta.feature.${name}`, "supported"]);
    for (const [key, value] of [...features, ...Object.entries(required)]) {
      if (propertiesOf(table)[key] !== value) invalid(`A managed table must have ${key} = ${value}`);
    }
  }

  update(current, { requirements, updates }) {
    for (const { type, uuid, etag } of requirements) {
      const [given, own] = type === "assert-etag" ? [etag, loadedOf(current).metadata.etag] : [uuid, current.id];
      if (given !== own)
        refuse(409, "UpdateRequirementConflictException", `${type} failed: expected ${given} but table has ${own}`);
    }
    const table = structuredClone(current);
    const actions = Object.fromEntries(updates.map((update) => [update.action, update]));
    const { "add-commit": { commit } = {}, "set-latest-backfilled-version": backfill, ...changes } = actions;
    if (commit && !this.addCommit(table, commit)) return loadedOf(current);
    const published = backfill?.["latest-published-version"] ?? -1;
    if (published > table.latest) invalid(`Version ${published} is not ratified`);
    table.commits = table.commits.filter(({ version }) => version > published);
    if (Object.keys(changes).length > 0) this.change(table, changes, commit);
    this.tables.set(table.name, table);
    return loadedOf(table);
  }

  /** False for a repeat. */
  addCommit(table, commit) {
    const { version } = commit;
    if (table.commits.some((known) => known["file-name"] === commit["file-name"])) return false;
    if (version <= table.latest) {
      refuse(
        409,
        "CommitVersionConflictException",
        `Commit version already accepted. Current table version is ${table.latest}`,
      );
    }
    if (version !== table.latest + 1) {
      invalid(`Commit version must be the next version after the latest commit ${table.latest}, but got ${version}`);
    }
    if (table.commits.length >= MAX_UNPUBLISHED) {
      refuse(429, "ResourceExhaustedException", `Max number of commits per table reached: ${table.id}`);
    }
    table.commits.unshift(commit);
    table.latest = version;
    return true;
  }

  change(table, changes, commit) {
    const snapshot = changes["update-metadata-snapshot-version"];
    if (table.type === "MANAGED" ? !commit : commit)
      invalid("A change of metadata goes with add-commit in a managed table");
    table.columns = changes["set-columns"]?.columns ?? table.columns;
    table.protocol = changes["set-protocol"]?.protocol ?? table.protocol;
    table.partitions = changes["set-partition-columns"]?.["partition-columns"] ?? table.partitions;
    table.comment = changes["set-table-comment"]?.comment ?? table.comment;
    table.domains = changes["set-domain-metadata"]?.updates ?? table.domains;
    Object.assign(table.properties, changes["set-properties"]?.updates);
    for (const key of changes["remove-properties"]?.removals ?? []) delete table.properties[key];
    if (commit) table.changedAt = [commit.version, commit.timestamp];
    if (snapshot) table.changedAt = [snapshot["last-commit-version"], snapshot["last-commit-timestamp-ms"]];
    table.etag++;
    this.validate(table);
  }
}
