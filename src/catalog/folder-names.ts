// Maps a table's name to its folder. The folders are the whole catalog: `sales` is sales/, and `f1.results` is
// f1.db/results/ as Spark and Hive keep it, or f1/results/ as a Fabric lakehouse does. Names match in any case.
// `uc.f1.results` is in uc.catalog/, which is laid out like the warehouse. A marker in a folder may point somewhere else.

import { NotFoundError, UsageError } from "../../common/errors.js";
import type { StorageLocation } from "../../log/storage.js";
import { DEFAULT_DATABASE, NAME_PART, OWN_CATALOGS, partsOfName } from "./catalog.js";
import { type CatalogRoot, DATABASE_MARKER, followLocation, readMarker, TABLE_MARKER } from "./markers.js";
import { findTables, foldersIn, foreignFileIn, inside, isTable } from "./table-folders.js";

export interface TablePlace {
  readonly folder: StorageLocation;
  readonly exists: boolean;
  /** The folder that the name leads to. It differs from `folder` if a marker in it points there. */
  readonly home: StorageLocation;
}

function folderNamed(folders: readonly string[], name: string): string | undefined {
  if (folders.includes(name)) return name;
  const matches = folders.filter((folder) => folder.toLowerCase() === name.toLowerCase());
  if (matches.length <= 1) return matches.at(0);
  throw new UsageError(
    "AMBIGUOUS_NAME",
    `"${name}" could be any of the folders ${matches.join(", ")}. Spell it as one of them.`,
  );
}

function catalogRoot(root: CatalogRoot, catalog: string): CatalogRoot {
  return OWN_CATALOGS.includes(catalog) ? root : { ...root, ...inside(root, `${catalog}.catalog`) };
}

/** The folder NAME.db, whether or not it is there. */
export async function databaseHome(root: CatalogRoot, name: string): Promise<StorageLocation> {
  const folder = `${partsOfName(name, 1)[0]}.db`;
  return inside(root, folderNamed(await foldersIn(root), folder) ?? folder.toLowerCase());
}

/** The folders that hold a database's tables. A new table goes into the first. */
async function databaseFolders(root: CatalogRoot, database: string): Promise<StorageLocation[]> {
  if (database.toLowerCase() === DEFAULT_DATABASE) return [root];
  const folders = await foldersIn(root);
  const hive = folderNamed(folders, `${database}.db`);
  const plain = folderNamed(folders, database);
  const found = hive === undefined ? [] : [inside(root, hive)];
  const location = found.length > 0 ? (await readMarker(found[0], DATABASE_MARKER))?.location : undefined;
  if (location !== undefined) found.unshift(await followLocation(root, location));
  if (plain !== undefined && (await holdsTables(inside(root, plain)))) found.push(inside(root, plain));
  return found.length > 0 ? found : [inside(root, `${database.toLowerCase()}.db`)];
}

async function standsForTable(folder: StorageLocation): Promise<boolean> {
  return (await isTable(folder)) || (await folder.storage.stat(inside(folder, TABLE_MARKER).path)) !== undefined;
}

async function holdsTables(folder: StorageLocation): Promise<boolean> {
  if (await isTable(folder)) return false;
  for (const name of await foldersIn(folder)) if (await standsForTable(inside(folder, name))) return true;
  return false;
}

/** Where the table is, or where it would be made. */
export async function locateTable(root: CatalogRoot, name: string): Promise<TablePlace> {
  const [table, database = DEFAULT_DATABASE, catalog = OWN_CATALOGS[0]] = partsOfName(name, 3).reverse();
  const places: TablePlace[] = [];
  for (const parent of await databaseFolders(catalogRoot(root, catalog.toLowerCase()), database)) {
    const known = folderNamed(await foldersIn(parent), table);
    const home = inside(parent, known ?? table.toLowerCase());
    const exists = known !== undefined && (await isTable(home));
    const location = known === undefined || exists ? undefined : (await readMarker(home, TABLE_MARKER))?.location;
    const folder = location === undefined ? home : await followLocation(root, location);
    places.push({ folder, home, exists: exists || (folder !== home && (await isTable(folder))) });
  }
  return places.find(({ exists, folder, home }) => exists || folder !== home) ?? places[0];
}

/** Where to write the table. */
export async function folderToWrite(root: CatalogRoot, name: string): Promise<StorageLocation> {
  const { folder, exists } = await locateTable(root, name);
  if (!exists) await assertFreeForTable(folder, name);
  return folder;
}

/** A new table must not take over a folder whose files its vacuum or drop would delete. */
export async function assertFreeForTable(folder: StorageLocation, name: string): Promise<void> {
  if (await holdsTables(folder)) {
    throw new UsageError(
      "TABLE_HOLDS_TABLE",
      `"${name}" is a database in this warehouse. Give the table another name.`,
    );
  }
  const foreign = await foreignFileIn(folder);
  // Another writer may have made the table meanwhile.
  if (foreign === undefined || (await isTable(folder))) return;
  throw new UsageError(
    "DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION",
    `The folder of "${name}" is not a Delta table, but holds ${folder.storage.url}${foreign}. Convert it with DeltaTable.convert, move its files, or give the table another name.`,
  );
}

/** The names of the tables, of one database or of all, in order. */
export async function tableNames(root: CatalogRoot, database?: string): Promise<string[]> {
  const only = database === undefined ? undefined : partsOfName(database, 1)[0].toLowerCase();
  const paths = await findTables(root, 2, standsForTable);
  for (const name of await hiveDatabases(root)) {
    if ((only ?? name.toLowerCase()) !== name.toLowerCase()) continue;
    const location = (await readMarker(await databaseHome(root, name), DATABASE_MARKER))?.location;
    if (location === undefined) continue;
    const tables = await findTables(await followLocation(root, location), 1, standsForTable);
    paths.push(...tables.map((table) => `${name}/${table}`));
  }
  const names = paths.flatMap((path) => {
    const parts = path.split("/");
    if (parts.length === 2) parts[0] = parts[0].replace(/\.db$/i, "");
    const holder = parts.length === 2 ? parts[0].toLowerCase() : DEFAULT_DATABASE;
    return parts.every((part) => NAME_PART.test(part)) && (only ?? holder) === holder ? parts.join(".") : [];
  });
  for (const folder of only === undefined ? await foldersIn(root) : []) {
    const catalog = /^([^.A-Z]+)\.catalog$/.exec(folder)?.[1];
    if (catalog === undefined || OWN_CATALOGS.includes(catalog) || !NAME_PART.test(catalog)) continue;
    for (const name of await tableNames(catalogRoot(root, catalog)))
      names.push(`${catalog}.${name.includes(".") ? name : `${DEFAULT_DATABASE}.${name}`}`);
  }
  return [...new Set(names)].sort();
}

async function hiveDatabases(root: CatalogRoot): Promise<string[]> {
  const names = (await foldersIn(root)).flatMap((folder) => /^(.*)\.db$/i.exec(folder)?.[1] ?? []);
  return names.filter((name) => NAME_PART.test(name));
}

/** The names of a catalog's databases, in lower case and in order. */
export async function databaseNames(warehouse: CatalogRoot, catalog = OWN_CATALOGS[0]): Promise<string[]> {
  const lower = partsOfName(catalog, 1)[0].toLowerCase();
  if (!OWN_CATALOGS.includes(lower) && !(await foldersIn(warehouse)).includes(`${lower}.catalog`)) {
    throw new NotFoundError("SCHEMA_NOT_FOUND", `There is no catalog "${catalog}" in this warehouse.`);
  }
  const root = catalogRoot(warehouse, lower);
  const holders = (await findTables(root, 2, standsForTable)).flatMap((path) => path.split("/").slice(0, -1));
  const names = [DEFAULT_DATABASE, ...(await hiveDatabases(root)), ...holders.filter((name) => NAME_PART.test(name))];
  return [...new Set(names.map((name) => name.toLowerCase()))].sort();
}
