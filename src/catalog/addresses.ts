// Opens what a location names in a metastore: a table, as uc://catalog.schema.table, or a warehouse, as uc://catalog.

import { decodeLeniently, invalidLocation, type StoreAddress } from "../storage/address.js";
import type { BoundTable, StoreAccess } from "./bound-table.js";
import { type Catalog, DEFAULT_DATABASE } from "./catalog.js";
import { MetastoreCatalog } from "./metastore-catalog.js";
import type { Metastore } from "./metastore.js";
import type { Rehearsal } from "./rehearsal.js";
import { RehearsedMetastore } from "./rehearsed-metastore.js";

interface Service {
  /** Whether a name starts with that of a catalog. */
  readonly hasCatalogs: boolean;
  readonly tableForm: string;
  readonly warehouseForm: string;
  connect(access: StoreAccess): Promise<Metastore>;
}

const UNITY: Service = {
  hasCatalogs: true,
  tableForm: "A table in Unity Catalog has the address uc://catalog.schema.table.",
  warehouseForm: "A warehouse in Unity Catalog has the address uc://catalog or uc://catalog.schema.",
  connect: async (access) => new (await import("./unity/metastore.js")).UnityMetastore(access),
};

const GLUE: Service = {
  hasCatalogs: false,
  tableForm: "A table in Glue has the address glue://database.table.",
  warehouseForm: "A warehouse in Glue has the address glue:// or glue://database.",
  connect: async (access) => new (await import("./glue/metastore.js")).GlueMetastore(access),
};

const serviceOf = ({ scheme }: StoreAddress): Service => (scheme === "glue" ? GLUE : UNITY);

/** The catalog, schema and table, as far as they are given. None if the address is malformed. */
function partsOf(address: StoreAddress): string[] {
  const { authority, path, query } = address;
  const given = authority === "" ? [] : authority.split(".");
  const parts = given.map((part) => decodeLeniently(part).replace(/^`(.*)`$/s, "$1"));
  if (parts.some((part) => /^$|[./]/.test(part)) || path.length > 1 || query !== "") return [];
  return serviceOf(address).hasCatalogs ? parts : ["", ...parts];
}

export async function openByName(
  address: StoreAddress,
  access: StoreAccess,
  { mayCreate = false, rehearsal }: { mayCreate?: boolean; rehearsal?: Rehearsal },
): Promise<BoundTable> {
  const [service, parts] = [serviceOf(address), partsOf(address)];
  if (parts.length !== 3) throw invalidLocation(service.tableForm);
  const [catalog, schema, table] = parts;
  const real = await service.connect(access);
  return (rehearsal ? new RehearsedMetastore(real, rehearsal) : real).open({ catalog, schema, table }, mayCreate);
}

export async function openMetastoreCatalog(address: StoreAddress, access: StoreAccess): Promise<Catalog> {
  const [service, parts] = [serviceOf(address), partsOf(address)];
  if (parts.length !== 1 && parts.length !== 2) throw invalidLocation(service.warehouseForm);
  const [catalog, schema = DEFAULT_DATABASE] = parts;
  return new MetastoreCatalog(await service.connect(access), { catalog, schema }, access);
}

/** The schema that a warehouse's address names, if it names one. */
export function schemaIn(address: StoreAddress): string | undefined {
  return partsOf(address).at(1);
}
