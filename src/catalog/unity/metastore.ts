// Unity Catalog's tables and schemas: listing, registering and dropping them.

import { NotFoundError } from "../../../common/errors.js";
import type { TableFolder } from "../../../log/files/table-folder.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { escapeComponent, queryOf } from "../../storage/remote/urls.js";
import type { BoundTable, StoreAccess } from "../bound-table.js";
import { fullName, type Metastore, type QualifiedName, type SchemaName } from "../metastore.js";
import { schemaPath, tablePath, UnityClient } from "./client.js";
import { openUnityTable } from "./open-table.js";
import type { OlderTable } from "./replies.js";
import { creationOf, olderCreationOf } from "./updates.js";

/** What a schema may hold besides tables and views: the path of each list, and its key in a reply. */
const OTHER_LISTS = { "/volumes": "volumes", "/functions": "functions", "/models": "registered_models" };

const queryFor = ({ catalog, schema }: SchemaName): Record<string, string> => ({
  catalog_name: catalog,
  schema_name: schema,
});
const isDelta = (table: OlderTable): boolean => table.data_source_format === "DELTA";
const olderPath = (name: QualifiedName): string => `/tables/${escapeComponent(fullName(name))}`;

export class UnityMetastore implements Metastore {
  readonly scheme = "uc";
  private readonly client: UnityClient;

  constructor(private readonly access: StoreAccess) {
    this.client = new UnityClient(access.storageOptions);
  }

  async describe(name: QualifiedName): Promise<{ isExternal: boolean } | undefined> {
    const table = await this.find(name);
    return table && isDelta(table) ? { isExternal: table.table_type === "EXTERNAL" } : undefined;
  }

  open(name: QualifiedName, mayCreate: boolean): Promise<BoundTable> {
    return openUnityTable(this.client, name, this.access, mayCreate);
  }

  async tables(name: SchemaName): Promise<string[]> {
    return (await this.listIn<OlderTable>(name, "/tables", "tables")).filter(isDelta).map((table) => table.name);
  }

  async otherObjects(name: SchemaName): Promise<string[]> {
    const tables = await this.listIn<OlderTable>(name, "/tables", "tables");
    const others = await Promise.all(
      Object.entries(OTHER_LISTS).map(async ([path, key]) =>
        (await this.client.serves(path + queryOf(queryFor(name)), fullName(name)))
          ? this.listIn<{ name: string }>(name, path, key)
          : [],
      ),
    );
    return [...tables.filter((table) => !isDelta(table)), ...others.flat()].map((object) => object.name);
  }

  async register(name: QualifiedName, { url }: TableFolder, state: TableState): Promise<void> {
    const { catalog, schema, table } = name;
    const call = (await this.client.hasDeltaApi(catalog))
      ? {
          path: `${schemaPath(name)}/tables`,
          body: {
            name: table,
            location: url,
            "table-type": "EXTERNAL",
            ...creationOf({ after: state, actions: { domains: [...(await state.domains()).values()] } }),
          },
        }
      : {
          path: "/tables",
          body: {
            name: table,
            catalog_name: catalog,
            schema_name: schema,
            storage_location: url,
            ...olderCreationOf(state),
          },
        };
    const reply = await this.client.send({ ...call, action: "create", subject: fullName(name) });
    if (reply.ok) return;
    // An earlier try, whose reply was lost, may be what took the name.
    const isOurs = reply.repeated && (await this.find(name))?.storage_location?.replace(/\/$/, "") === url;
    if (!isOurs) throw this.client.failure(reply);
  }

  /** The catalog itself disposes of a managed table's files. */
  async drop(name: QualifiedName): Promise<void> {
    if (!(await this.describe(name))) return;
    const path = (await this.client.hasDeltaApi(name.catalog)) ? tablePath(name) : olderPath(name);
    await this.client.find({ method: "DELETE", path, action: "drop", subject: fullName(name) });
  }

  async schemas(catalog: string): Promise<string[]> {
    const schemas = await this.client.list<{ name: string }>("/schemas", "schemas", { catalog_name: catalog }, catalog);
    return schemas.map(({ name }) => name);
  }

  async createSchema(name: SchemaName, location: string | undefined): Promise<void> {
    const body = { name: name.schema, catalog_name: name.catalog, storage_root: location };
    const reply = await this.client.send({ path: "/schemas", body, action: "create", subject: fullName(name) });
    if (!reply.ok && !(reply.repeated && reply.code.endsWith("ALREADY_EXISTS"))) throw this.client.failure(reply);
  }

  async dropSchema(name: SchemaName): Promise<void> {
    const subject = fullName(name);
    await this.client.find({ method: "DELETE", path: `/schemas/${escapeComponent(subject)}`, action: "drop", subject });
  }

  /** None if there is no such schema. */
  private listIn<Item>(name: SchemaName, path: string, key: string): Promise<Item[]> {
    return this.client.list<Item>(path, key, queryFor(name), fullName(name)).catch((error: unknown) => {
      if (error instanceof NotFoundError) return [];
      throw error;
    });
  }

  private find(name: QualifiedName): Promise<OlderTable | undefined> {
    return this.client.find<OlderTable>({ path: olderPath(name), action: "load", subject: fullName(name) });
  }
}
