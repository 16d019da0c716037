// The catalog that is nothing but a warehouse's folders.

import { encodePath } from "../../log/files/paths.js";
import { TableFolder } from "../../log/files/table-folder.js";
import type { StorageLocation } from "../../log/storage.js";
import { resolveLocation } from "../storage/resolve.js";
import type { BoundTable, StoreAccess } from "./bound-table.js";
import { type Catalog, FOLDER_DEFAULTS, isRelativeLocation } from "./catalog.js";
import { databaseHome, databaseNames, folderToWrite, locateTable, tableNames } from "./folder-names.js";
import { type CatalogRoot, DATABASE_MARKER, deleteMarker, followLocation } from "./markers.js";
import { readMarker, shieldedRoot, TABLE_MARKER, writeMarker } from "./markers.js";
import type { Rehearsal } from "./rehearsal.js";
import { deleteTable } from "./table-folders.js";

export class FolderCatalog implements Catalog {
  readonly defaults = FOLDER_DEFAULTS;

  constructor(
    private readonly root: CatalogRoot,
    private readonly access: StoreAccess,
  ) {}

  async hasTable(name: string): Promise<boolean> {
    return (await locateTable(this.root, name)).exists;
  }

  async findTable(name: string): Promise<BoundTable | undefined> {
    const { folder, exists } = await locateTable(this.root, name);
    return exists ? { folder: this.tableFolder(folder) } : undefined;
  }

  async tableToWrite(name: string): Promise<BoundTable> {
    return { folder: this.tableFolder(await folderToWrite(this.root, name)) };
  }

  tableNames(database?: string): Promise<string[]> {
    return tableNames(this.root, database);
  }

  async registerTable(name: string, folder: TableFolder): Promise<void> {
    await writeMarker((await locateTable(this.root, name)).home, TABLE_MARKER, { location: folder.url });
  }

  async isExternal(name: string): Promise<boolean> {
    return (await readMarker((await locateTable(this.root, name)).home, TABLE_MARKER)) !== undefined;
  }

  async dropTable(name: string): Promise<boolean> {
    const { folder, home, exists } = await locateTable(this.root, name);
    if (folder !== home) await deleteMarker(home, TABLE_MARKER);
    else if (exists && !(await readMarker(home, TABLE_MARKER))) await deleteTable(folder);
    return exists;
  }

  databaseNames(catalog?: string): Promise<string[]> {
    return databaseNames(this.root, catalog);
  }

  async createDatabase(name: string, location?: string): Promise<void> {
    await writeMarker(await databaseHome(this.root, name), DATABASE_MARKER, { location });
  }

  /** Other files stay where they are when their database is dropped. */
  otherObjects(): Promise<string[]> {
    return Promise.resolve([]);
  }

  async dropDatabase(name: string): Promise<void> {
    await deleteMarker(await databaseHome(this.root, name), DATABASE_MARKER);
  }

  /** As in Spark, a relative location starts from the folder of `table`'s database. */
  async folderAt(location: string, table?: string): Promise<TableFolder> {
    const base = new TableFolder(table === undefined ? this.root : (await locateTable(this.root, table)).home);
    const url = isRelativeLocation(location)
      ? base.urlOf((table === undefined ? "" : "../") + encodePath(location))
      : new TableFolder(await resolveLocation(location, this.access)).url;
    return this.tableFolder(await followLocation(this.root, url));
  }

  rehearsed({ shield }: Rehearsal): Catalog {
    return new FolderCatalog(shieldedRoot(this.root, shield), this.access);
  }

  private tableFolder(folder: StorageLocation): TableFolder {
    return new TableFolder(folder, this.access.external);
  }
}
