// From a table's name in Unity Catalog to its folder, its credentials and its way of committing.

import { messageOf, UnsupportedError } from "../../../common/errors.js";
import { emitWarning } from "../../../common/warnings.js";
import type { Properties } from "../../../log/actions.js";
import type { ProposedCommit } from "../../../log/catalog-binding.js";
import { TableFolder } from "../../../log/files/table-folder.js";
import { ManagedLogFolder } from "../../../log/managed/managed-log.js";
import { FEATURE_PREFIX } from "../../../log/metadata/property-formats.js";
import { escapeComponent } from "../../storage/remote/urls.js";
import { absentTable, type BoundTable, type StoreAccess } from "../bound-table.js";
import { fullName, type QualifiedName } from "../metastore.js";
import { schemaPath, tablePath, type UnityClient } from "./client.js";
import { UnityCommits } from "./commits.js";
import type { LoadedTable, OlderCredentials, OlderTable, StagingTable, VendedCredentials } from "./replies.js";
import { timeOf, updatesOf } from "./updates.js";
import { type Vend, vendedLocation } from "./vended-storage.js";

const ASKING = "get credentials for";

const addressOf = (name: QualifiedName): string => `uc://${fullName(name)}`;

function isCatalogManaged(properties: OlderTable["properties"]): boolean {
  return ["catalogManaged", "catalogOwned-preview"].some((name) => properties?.[FEATURE_PREFIX + name] === "supported");
}

/** With `mayCreate`, a name that is free gets a place for a new managed table. */
export async function openUnityTable(
  client: UnityClient,
  name: QualifiedName,
  access: StoreAccess,
  mayCreate: boolean,
): Promise<BoundTable> {
  if (!(await client.hasDeltaApi(name.catalog))) return openByOlderApi(client, name, access, mayCreate);
  const reply = await client.send({ path: tablePath(name), action: "load", subject: fullName(name) });
  if (reply.code === "UnsupportedTableFormatException") return openByOlderApi(client, name, access, false);
  if (reply.status === 404 && reply.code !== "") {
    return mayCreate ? stageTable(client, name, access) : absentTable(addressOf(name));
  }
  const { metadata } = client.bodyOf<Partial<LoadedTable>>(reply);
  if (typeof metadata?.location !== "string") throw client.malformed(reply);
  const table = { id: metadata["table-uuid"], location: metadata.location };
  const folder = await folderAt(table.location, tableCredentials(client, name), access);
  const address = addressOf(name);
  if (isCatalogManaged(metadata.properties)) {
    const authority = new UnityCommits(client, name, table, true);
    return { folder, catalog: { address, managedLog: new ManagedLogFolder(folder, authority) }, authority };
  }
  const afterCommit = (commit: ProposedCommit): Promise<void> => reportDefinition(client, name, table.id, commit);
  return { folder, catalog: { address, ...(metadata["table-type"] === "EXTERNAL" && { afterCommit }) } };
}

async function folderAt(location: string, vend: Vend, access: StoreAccess): Promise<TableFolder> {
  return new TableFolder(await vendedLocation(location, vend, access), access.external);
}

function tableCredentials(client: UnityClient, name: QualifiedName): Vend {
  return (right) => credentialsAt(client, `${tablePath(name)}/credentials?operation=${right}`, name);
}

async function credentialsAt(client: UnityClient, path: string, name: QualifiedName): ReturnType<Vend> {
  const reply = await client.call<VendedCredentials>({ path, action: ASKING, subject: fullName(name) });
  return reply["storage-credentials"] ?? [];
}

async function stageTable(client: UnityClient, name: QualifiedName, access: StoreAccess): Promise<BoundTable> {
  const call = { path: `${schemaPath(name)}/staging-tables`, body: { name: name.table } };
  const reply = await client.send({ ...call, action: "create", subject: fullName(name) });
  // Another writer has created it since we looked.
  if (reply.status === 409) return openUnityTable(client, name, access, false);
  const staging = client.bodyOf<StagingTable>(reply);
  const { "table-id": id, location } = staging;
  if (typeof id !== "string" || typeof location !== "string") throw client.malformed(reply);
  const commits = new UnityCommits(client, name, { id, location }, false);
  const vend: Vend = (right) =>
    commits.isRegistered
      ? tableCredentials(client, name)(right)
      : credentialsAt(client, `/delta/v1/staging-tables/${escapeComponent(id)}/credentials`, name);
  const folder = await folderAt(location, vend, access);
  const managedLog = new ManagedLogFolder(folder, commits);
  return { folder, catalog: { address: addressOf(name), managedLog, requiredProperties: requirementsOf(staging) } };
}

function requirementsOf({
  "required-protocol": protocol,
  "required-properties": properties,
}: StagingTable): Properties {
  const features = [...(protocol?.["reader-features"] ?? []), ...(protocol?.["writer-features"] ?? [])];
  // A property without a value is one that the writer fills in, such as the name of a hidden column.
  const fixed = Object.entries(properties ?? {}).flatMap(([key, value]) =>
    value === null ? [] : [[key, value] as const],
  );
  return Object.fromEntries([...features.map((feature) => [FEATURE_PREFIX + feature, "supported"] as const), ...fixed]);
}

/** The log of an external table is the truth, and the catalog keeps a copy of its definition. */
async function reportDefinition(
  client: UnityClient,
  name: QualifiedName,
  uuid: string,
  commit: ProposedCommit,
): Promise<void> {
  const changes = updatesOf(commit);
  if (changes.length === 0) return;
  const snapshot = { "last-commit-version": commit.version, "last-commit-timestamp-ms": timeOf(commit) };
  const updates = [...changes, { action: "update-metadata-snapshot-version", ...snapshot }];
  const body = { requirements: [{ type: "assert-table-uuid", uuid }], updates };
  await client
    .call({ path: tablePath(name), body, action: "update", subject: fullName(name) })
    .catch((error: unknown) => {
      emitWarning(
        "CATALOG_NOT_UPDATED",
        `Version ${commit.version} was committed, but the catalog still shows the earlier columns and properties. ${messageOf(error)}`,
      );
    });
}

async function openByOlderApi(
  client: UnityClient,
  name: QualifiedName,
  access: StoreAccess,
  mayCreate: boolean,
): Promise<BoundTable> {
  const [subject, address] = [fullName(name), addressOf(name)];
  const table = await client.find<OlderTable>({ path: `/tables/${escapeComponent(subject)}`, action: "load", subject });
  if (!table && !mayCreate) return absentTable(address);
  if (!table || isCatalogManaged(table.properties)) {
    throw new UnsupportedError(
      "CATALOG_UNSUPPORTED",
      `${address} ${table ? "is catalog-managed" : "does not exist"}, and this server lacks the Delta API that is needed to ` +
        `${table ? "use" : "create"} such a table.`,
    );
  }
  const { table_id, storage_location: location, data_source_format: format, table_type: type } = table;
  if (format !== "DELTA" || !location) {
    throw new UnsupportedError(
      "CATALOG_UNSUPPORTED",
      `${address} is ${format ?? type ?? "something else"}, not a Delta table.`,
    );
  }
  const vend: Vend = async (operation) => {
    const call = { path: "/temporary-table-credentials", body: { table_id, operation }, action: ASKING, subject };
    const reply = await client.call<OlderCredentials>(call);
    const keys = reply.aws_temp_credentials ?? reply.r2_temp_credentials;
    const config = {
      "s3.access-key-id": keys?.access_key_id,
      "s3.secret-access-key": keys?.secret_access_key,
      "s3.session-token": keys?.session_token,
      "azure.sas-token": reply.azure_user_delegation_sas?.sas_token,
      "azure.aad-token": reply.azure_aad?.aad_token,
      "gcs.oauth-token": reply.gcp_oauth_token?.oauth_token,
    };
    return [{ prefix: location, config, "expiration-time-ms": reply.expiration_time }];
  };
  return { folder: await folderAt(location, vend, access), catalog: { address } };
}
