// A table as a catalog hands it over: its folder, and what its log must know of the catalog.

import { NotFoundError } from "../../common/errors.js";
import type { CatalogBinding } from "../../log/catalog-binding.js";
import { type ExternalResolver, TableFolder } from "../../log/files/table-folder.js";
import type { CommitAuthority } from "../../log/managed/commit-authority.js";
import type { FileInfo, Storage } from "../../log/storage.js";
import type { StorageOptions } from "../storage/options/parse.js";
import { fileNotFound } from "../storage/paths.js";

export interface BoundTable {
  readonly folder: TableFolder;
  readonly catalog?: CatalogBinding;
  /** What decides the commits of a catalog-managed table. */
  readonly authority?: CommitAuthority;
}

/** How the caller reaches stores. */
export interface StoreAccess {
  readonly storage?: Storage;
  readonly storageOptions: StorageOptions | undefined;
  /** Opens a file outside the table's store, or its credentials, with the caller's own, if the caller allows that. */
  readonly external: ExternalResolver | undefined;
}

/** For a name that the catalog does not have: an empty folder that takes no files. */
export function absentTable(address: string): BoundTable {
  const refuse = (): never => {
    throw new NotFoundError("TABLE_NOT_FOUND", `The catalog has no table ${address}. Create it first.`);
  };
  const storage: Storage = {
    url: `${address}/`,
    read: (path) => Promise.reject(fileNotFound(`${address}/`, path)),
    stat: () => Promise.resolve(undefined),
    async *list(): AsyncIterable<FileInfo> {
      yield* await Promise.resolve([]);
    },
    create: refuse,
    put: refuse,
    upload: refuse,
    delete: () => Promise.resolve(),
  };
  return { folder: new TableFolder({ storage, path: "" }), catalog: { address } };
}
