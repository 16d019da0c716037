// The Delta tables of the AWS Glue Data Catalog. Glue only knows where a table is: its log decides all else.

import { ConflictError, messageOf, NotFoundError, UnsupportedError, UsageError } from "../../../common/errors.js";
import { emitWarning } from "../../../common/warnings.js";
import type { ProposedCommit } from "../../../log/catalog-binding.js";
import { encodePath } from "../../../log/files/paths.js";
import { TableFolder } from "../../../log/files/table-folder.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { resolveLocation } from "../../storage/resolve.js";
import { absentTable, type BoundTable, type StoreAccess } from "../bound-table.js";
import { fullName, type Metastore, type QualifiedName, type SchemaName } from "../metastore.js";
import { hasFiles, isTable } from "../table-folders.js";
import { ALREADY_EXISTS, GlueClient, NOT_FOUND } from "./client.js";
import { COLUMNS_VERSION, folderUrlOf, type GlueTable, isDeltaEntry, listsColumns, locationOf } from "./entries.js";
import { namesSameColumns, newEntry, urlInS3, withColumns } from "./entries.js";

const MAX_UPDATE_TRIES = 5;

/** Glue keeps names in lower case. */
const addressOf = (name: SchemaName): string => `glue://${fullName(name).toLowerCase()}`;
const databaseOf = ({ schema }: SchemaName): string => schema.toLowerCase();
const keyOf = (name: QualifiedName): object => ({ DatabaseName: databaseOf(name), Name: name.table.toLowerCase() });

export class GlueMetastore implements Metastore {
  readonly scheme = "glue";
  private readonly client: GlueClient;

  constructor(private readonly access: StoreAccess) {
    this.client = new GlueClient(access.storageOptions);
  }

  /** An entry whose first commit never came is no table yet. */
  async describe(name: QualifiedName): Promise<{ isExternal: boolean } | undefined> {
    const entry = await this.find(name);
    if (!entry || !isDeltaEntry(entry)) return undefined;
    const { storage, root } = await this.folderAt(folderUrlOf(entry, addressOf(name)));
    return (await isTable({ storage, path: root })) ? { isExternal: true } : undefined;
  }

  async open(name: QualifiedName, mayCreate: boolean): Promise<BoundTable> {
    const address = addressOf(name);
    let entry = await this.find(name);
    if (!entry && !mayCreate) return absentTable(address);
    if (entry && !isDeltaEntry(entry)) {
      throw new UnsupportedError("CATALOG_UNSUPPORTED", `${address} is not marked as a Delta table in Glue.`);
    }
    const folder = entry ? await this.folderAt(folderUrlOf(entry, address)) : await this.newFolder(name);
    let isOwnEntry = false;
    let hasFailed = false;

    // The name is taken before the first commit, so that no commit is ever in a folder that no name leads to.
    const beforeCreate = async ({ after }: ProposedCommit): Promise<void> => {
      const own = newEntry(name.table.toLowerCase(), folder.url, after, 0);
      entry = await this.claim(name, own, folder);
      isOwnEntry = entry === own;
      if (entry) return;
      throw new ConflictError(
        "DELTA_PROTOCOL_CHANGED",
        `Nothing was committed: another writer created ${address} first. Run the operation again.`,
      );
    };
    const afterCommit = async (commit: ProposedCommit): Promise<void> => {
      const { before, after, version } = commit;
      if (!entry || !listsColumns(entry) || (!before && isOwnEntry)) return;
      const isChanged = before?.metadata.schemaString !== after.metadata.schemaString;
      // Other names show that a writer was killed after its commit, or did not go through Glue.
      if (!isChanged && (hasFailed || namesSameColumns(entry, after))) return;
      try {
        entry = await this.updateColumns(name, folder, commit);
      } catch (error) {
        hasFailed = true;
        const text = `Version ${version} was committed, but Glue still shows the earlier columns.`;
        emitWarning("CATALOG_NOT_UPDATED", `${text} ${messageOf(error)}`);
      }
    };
    return { folder, catalog: { address, beforeCreate, afterCommit } };
  }

  async tables(schema: SchemaName): Promise<string[]> {
    return (await this.entries(schema)).filter(isDeltaEntry).map(({ Name }) => Name);
  }

  async otherObjects(schema: SchemaName): Promise<string[]> {
    return (await this.entries(schema)).filter((entry) => !isDeltaEntry(entry)).map(({ Name }) => Name);
  }

  async register(name: QualifiedName, folder: TableFolder, state: TableState): Promise<void> {
    const url = urlInS3(locationOf(folder.url), addressOf(name));
    if (await this.claim(name, newEntry(name.table.toLowerCase(), url, state, state.version), folder)) return;
    throw new UsageError("TABLE_OR_VIEW_ALREADY_EXISTS", `There is already a table ${addressOf(name)}.`);
  }

  async drop(name: QualifiedName): Promise<void> {
    const entry = await this.find(name);
    if (entry && isDeltaEntry(entry)) await this.delete("DeleteTable", keyOf(name), name);
  }

  async schemas(): Promise<string[]> {
    const call = { operation: "GetDatabases", body: {}, action: "list", subject: "" };
    return (await this.client.list<{ Name: string }>(call, "DatabaseList")).map(({ Name }) => Name);
  }

  async createSchema(name: SchemaName, url: string | undefined): Promise<void> {
    const LocationUri = url && locationOf(urlInS3(locationOf(url), addressOf(name)));
    const body = { DatabaseInput: { Name: databaseOf(name), LocationUri } };
    const reply = await this.client.send({ operation: "CreateDatabase", body, action: "create", subject: name.schema });
    if (!reply.ok && !(reply.repeated && reply.code === ALREADY_EXISTS)) throw this.client.failure(reply);
  }

  /** Glue would drop whatever the database holds along with it. */
  async dropSchema(name: SchemaName): Promise<void> {
    const left = (await this.entries(name)).map(({ Name }) => Name);
    if (left.length === 0) return this.delete("DeleteDatabase", { Name: databaseOf(name) }, name);
    throw new UsageError(
      "SCHEMA_NOT_EMPTY",
      `${addressOf(name)} still holds ${left.join(", ")}. Drop them in Glue first.`,
    );
  }

  private find(name: QualifiedName): Promise<GlueTable | undefined> {
    const call = { operation: "GetTable", body: keyOf(name), action: "load", subject: fullName(name) };
    return this.client.find<GlueTable>(call, "Table");
  }

  private entries(name: SchemaName): Promise<GlueTable[]> {
    const body = { DatabaseName: databaseOf(name) };
    return this.client.list({ operation: "GetTables", body, action: "list", subject: name.schema }, "TableList");
  }

  private async delete(operation: string, body: object, name: SchemaName): Promise<void> {
    const reply = await this.client.send({ operation, body, action: "drop", subject: fullName(name) });
    if (!reply.ok && reply.code !== NOT_FOUND) throw this.client.failure(reply);
  }

  private async folderAt(url: string): Promise<TableFolder> {
    return new TableFolder(await resolveLocation(url, this.access), this.access.external);
  }

  /** A dropped table's files stay, so a folder that holds any is passed over. Its rows would come back to life. */
  private async newFolder(name: QualifiedName): Promise<TableFolder> {
    const database = addressOf({ catalog: "", schema: name.schema });
    const call = { operation: "GetDatabase", body: { Name: databaseOf(name) }, action: "load", subject: name.schema };
    const found = await this.client.find<{ LocationUri?: string }>(call, "Database");
    if (!found)
      throw new NotFoundError("SCHEMA_NOT_FOUND", `There is no database ${database}. Check the name and the region.`);
    const url = `${urlInS3(found.LocationUri, `To take a new table, ${database}`)}/${encodePath(name.table.toLowerCase())}`;
    const folder = await this.folderAt(url);
    const isTaken = await hasFiles({ storage: folder.storage, path: folder.root });
    return isTaken ? this.folderAt(`${url}-${crypto.randomUUID().slice(0, 8)}`) : folder;
  }

  /** Makes the entry, or finds one for the same folder. Undefined if the name stands for something else. */
  private async claim(name: QualifiedName, own: GlueTable, folder: TableFolder): Promise<GlueTable | undefined> {
    const body = { DatabaseName: databaseOf(name), TableInput: own };
    const reply = await this.client.send({ operation: "CreateTable", body, action: "create", subject: fullName(name) });
    if (reply.ok) return own;
    if (reply.code !== ALREADY_EXISTS) throw this.client.failure(reply);
    return this.entryFor(name, folder);
  }

  private async entryFor(name: QualifiedName, folder: TableFolder): Promise<GlueTable | undefined> {
    const entry = await this.find(name);
    if (!entry || !isDeltaEntry(entry)) return undefined;
    return folder.relativeOf(`${folderUrlOf(entry, addressOf(name))}/_`) === "_" ? entry : undefined;
  }

  /** Gives the entry as it then is, or undefined if the name has gone to another table. */
  private async updateColumns(
    name: QualifiedName,
    folder: TableFolder,
    { after, version }: ProposedCommit,
  ): Promise<GlueTable | undefined> {
    for (let tries = 1; ; tries++) {
      const entry = await this.entryFor(name, folder);
      // The writer of a later version may have got here first.
      if (!entry || (version > 0 && Number(entry.Parameters?.[COLUMNS_VERSION]) >= version)) return entry;
      const TableInput = withColumns(entry, after, version);
      const body = { DatabaseName: databaseOf(name), TableInput, VersionId: entry.VersionId };
      const reply = await this.client.send({
        operation: "UpdateTable",
        body,
        action: "update",
        subject: fullName(name),
      });
      if (reply.ok) return TableInput;
      if (reply.code !== "ConcurrentModificationException" || tries === MAX_UPDATE_TRIES)
        throw this.client.failure(reply);
    }
  }
}
