// Calls to Unity Catalog's REST API.

import { type DeltaError, NotFoundError, StorageError, UsageError } from "../../../common/errors.js";
import { stringifyJson } from "../../../common/json.js";
import { ENGINE_INFO } from "../../../common/version.js";
import type { StorageOptions } from "../../storage/options/parse.js";
import { StoreClient, type StoreReply, type StoreRequest } from "../../storage/remote/client.js";
import { escapeComponent, queryOf } from "../../storage/remote/urls.js";
import { jsonOf } from "../json-reply.js";
import type { QualifiedName } from "../metastore.js";
import { refusalOf } from "./replies.js";
import { API_PATH, unitySettings } from "./settings.js";
import { authorizerFor } from "./sign-in.js";

export interface Call {
  readonly method?: StoreRequest["method"];
  /** From the root of the API, with its query. */
  readonly path: string;
  readonly body?: object;
  /** For errors: "Could not ACTION uc://SUBJECT". */
  readonly action: string;
  readonly subject: string;
}

/** The caller of this action deals with a 429 itself, since it may mean that commits need publishing. */
export const COMMITTING = "commit to";
/** What a server answers for a path that it does not serve. */
const NOT_SERVED = [404, 405, 501];

export function schemaPath({ catalog, schema }: QualifiedName): string {
  return `/delta/v1/catalogs/${escapeComponent(catalog)}/schemas/${escapeComponent(schema)}`;
}

export const tablePath = (name: QualifiedName): string => `${schemaPath(name)}/tables/${escapeComponent(name.table)}`;

export class UnityClient {
  readonly #root: string;
  readonly #client: StoreClient;
  readonly #deltaApis = new Map<string, boolean>();

  constructor(options: StorageOptions | undefined) {
    const settings = unitySettings(options);
    this.#root = settings.endpoint + API_PATH;
    this.#client = new StoreClient(
      "uc://",
      {
        ...authorizerFor(settings),
        errorCode: (reply) => refusalOf(reply).type,
        isFinal: ({ status, request }) => status === 501 || (status === 429 && request.action === COMMITTING),
      },
      { ...settings.network, userAgent: settings.network.userAgent ?? ENGINE_INFO },
    );
  }

  /** The first reply that is not worth another try, whatever its status. */
  send({ method, path, body, action, subject }: Call): Promise<StoreReply> {
    return this.#client.send({
      method: method ?? (body ? "POST" : "GET"),
      url: this.#root + path,
      path: subject,
      action,
      headers: { accept: "application/json", ...(body && { "content-type": "application/json" }) },
      body: body && new TextEncoder().encode(stringifyJson(body)),
    });
  }

  /** For a call that has to succeed. */
  async call<Reply>(call: Call): Promise<Reply> {
    return this.bodyOf<Reply>(await this.send(call));
  }

  /** Undefined if the catalog has no such thing. */
  async find<Reply>(call: Call): Promise<Reply | undefined> {
    const reply = await this.send(call);
    // A 404 in other words comes from something else than the catalog, and must not pass for a missing table.
    return reply.status === 404 && reply.code !== "" ? undefined : this.bodyOf<Reply>(reply);
  }

  /** The items of every page of a list. `key` names them in a reply. */
  async list<Item>(path: string, key: string, query: Record<string, string>, subject: string): Promise<Item[]> {
    const items: Item[] = [];
    const seen = new Set<string | undefined>();
    for (let token: string | undefined; !seen.has(token);) {
      seen.add(token);
      const call = { path: path + queryOf({ ...query, max_results: "0", page_token: token }), action: "list", subject };
      const page = await this.call<Partial<Record<string, Item[]>> & { next_page_token?: string | null }>(call);
      for (const item of page[key] ?? []) items.push(item);
      if (!page.next_page_token) return items;
      token = page.next_page_token;
    }
    throw new StorageError("STORAGE_FAILED", `Could not list uc://${subject}: the catalog gives the same page again.`);
  }

  /** False if the server does not know the path. Any other refusal is left to the call that follows. */
  async serves(path: string, subject: string): Promise<boolean> {
    return !NOT_SERVED.includes((await this.send({ path, action: "list", subject })).status);
  }

  /** Whether the server has the Delta API, without which there are no catalog-managed tables. */
  async hasDeltaApi(catalog: string): Promise<boolean> {
    const known = this.#deltaApis.get(catalog);
    if (known !== undefined) return known;
    const path = `/delta/v1/config${queryOf({ catalog, "protocol-versions": "1.0" })}`;
    const reply = await this.send({ path, action: "reach", subject: catalog });
    if (reply.code === "NoSuchCatalogException") return true;
    if (!reply.ok && !NOT_SERVED.includes(reply.status)) throw this.failure(reply);
    this.#deltaApis.set(catalog, reply.ok);
    return reply.ok;
  }

  /** The caller states the shape that the API gives the reply. */
  bodyOf<Reply>(reply: StoreReply): Reply {
    if (!reply.ok) throw this.failure(reply);
    const json = reply.request.method === "DELETE" ? {} : jsonOf(reply);
    if (!json) throw this.malformed(reply);
    return json as Reply;
  }

  malformed(reply: StoreReply): DeltaError {
    return this.#client.malformed(reply);
  }

  /** A refusal's text says which right or property is lacking. That of a 401 may quote the token, and is left out. */
  failure(reply: StoreReply): DeltaError {
    const { status, code, request } = reply;
    const { message } = refusalOf(reply);
    const said = `${status} ${code}`.trim() + (message && status !== 401 ? ` (${message.slice(0, 500)})` : "");
    const text = `Could not ${request.action ?? "reach"} uc://${request.path}: the catalog answered ${said}.`;
    if (status === 401) return new StorageError("ACCESS_DENIED", `${text} Check unityToken, or the service principal.`);
    if (status === 403) return new StorageError("ACCESS_DENIED", `${text} Check what this identity has been granted.`);
    if (status === 404 && /schema/i.test(code))
      return new NotFoundError("SCHEMA_NOT_FOUND", `${text} Create it first.`);
    if (status === 404 && code !== "") return new NotFoundError("TABLE_NOT_FOUND", `${text} Check the name.`);
    if (status === 400 || status === 409) return new UsageError("CATALOG_REFUSED", text);
    return new StorageError("STORAGE_FAILED", `${text} Check the storage option unityEndpoint.`);
  }
}
