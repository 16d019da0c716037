// Opens a table whose location is its name in a catalog, such as uc://catalog.schema.table.

import { invalidLocation, decodeLeniently, type StoreAddress } from "../storage/address.js";
import type { BoundTable } from "./bound-table.js";
import { UnityClient } from "./unity/client.js";
import { openUnityTable } from "./unity/open-table.js";
import type { StoreAccess } from "./unity/vended-storage.js";

export function openByName(address: StoreAddress, access: StoreAccess, mayCreate: boolean): Promise<BoundTable> {
  const { authority, path, query } = address;
  const parts = authority.split(".").map((part) => decodeLeniently(part).replace(/^`(.*)`$/s, "$1"));
  if (parts.length !== 3 || parts.some((part) => /^$|[./]/.test(part)) || path.length > 1 || query !== "") {
    throw invalidLocation("A table in Unity Catalog has the address uc://catalog.schema.table.");
  }
  const [catalog, schema, table] = parts;
  return openUnityTable(new UnityClient(access.storageOptions), { catalog, schema, table }, access, mayCreate);
}
