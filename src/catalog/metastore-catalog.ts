// A warehouse's names, looked up in a metastore.

import { mapLimit } from "../../common/concurrency.js";
import { hasCode, NotFoundError, UsageError } from "../../common/errors.js";
import { TableFolder } from "../../log/files/table-folder.js";
import type { TableState } from "../../log/segment/table-state.js";
import { invalidLocation } from "../storage/address.js";
import { resolveLocation } from "../storage/resolve.js";
import type { BoundTable, StoreAccess } from "./bound-table.js";
import {
  type Catalog,
  isOwnCatalog,
  isRelativeLocation,
  NAME_PART,
  type NameDefaults,
  partsOfName,
} from "./catalog.js";
import { fullName, type Metastore, type QualifiedName, type SchemaName } from "./metastore.js";
import type { Rehearsal } from "./rehearsal.js";
import { RehearsedMetastore } from "./rehearsed-metastore.js";

const LISTS_AT_ONCE = 8;
/** What Athena calls Glue's one catalog. */
const GLUE_CATALOG = "awsdatacatalog";

export class MetastoreCatalog implements Catalog {
  readonly defaults: NameDefaults;

  /** `home` completes a name that lacks its first parts. */
  constructor(
    private readonly metastore: Metastore,
    private readonly home: SchemaName,
    private readonly access: StoreAccess,
    private readonly rehearsal?: Rehearsal,
  ) {
    this.defaults = { catalog: home.catalog.toLowerCase() || GLUE_CATALOG, database: home.schema.toLowerCase() };
  }

  async hasTable(name: string): Promise<boolean> {
    return (await this.lookUp(name)).entry !== undefined;
  }

  async findTable(name: string): Promise<BoundTable | undefined> {
    const { qualified, entry } = await this.lookUp(name);
    return entry && this.metastore.open(qualified, false);
  }

  async tableToWrite(name: string, isDryRun: boolean): Promise<BoundTable> {
    return this.metastore.open((await this.lookUp(name)).qualified, !isDryRun);
  }

  async tableNames(database?: string): Promise<string[]> {
    const { catalog } = this.home;
    const schemas = database === undefined ? await this.metastore.schemas(catalog) : [await this.spelled(database)];
    const lists = await mapLimit(schemas, LISTS_AT_ONCE, async (schema) => {
      const tables = await this.metastore.tables({ catalog, schema }).catch((error: unknown) => {
        // One may be allowed to see that a schema exists, and not what is in it.
        if (database === undefined && hasCode(error, "ACCESS_DENIED")) return [];
        throw error;
      });
      const prefix = schema.toLowerCase() === this.defaults.database ? "" : `${schema}.`;
      return tables.filter((table) => NAME_PART.test(schema) && NAME_PART.test(table)).map((table) => prefix + table);
    });
    return lists.flat().sort();
  }

  async registerTable(name: string, folder: TableFolder, state: TableState | undefined): Promise<void> {
    const { qualified, entry } = await this.lookUp(name);
    if (entry && (await this.metastore.open(qualified, false)).folder.url === folder.url) return;
    if (!state) throw new NotFoundError("TABLE_NOT_FOUND", `There is no Delta table at ${folder.url}.`);
    await this.metastore.register(qualified, folder, state);
  }

  async isExternal(name: string): Promise<boolean> {
    return (await this.lookUp(name)).entry?.isExternal ?? false;
  }

  async dropTable(name: string): Promise<boolean> {
    const { qualified, entry } = await this.lookUp(name);
    await this.metastore.drop(qualified);
    return entry !== undefined;
  }

  async databaseNames(catalog?: string): Promise<string[]> {
    const own = catalog === undefined ? this.home.catalog : this.catalogNamed(partsOfName(catalog, 1)[0]);
    return (await this.metastore.schemas(own)).map((name) => name.toLowerCase()).sort();
  }

  createDatabase(name: string, location?: string): Promise<void> {
    return this.metastore.createSchema({ ...this.home, schema: partsOfName(name, 1)[0].toLowerCase() }, location);
  }

  async otherObjects(database: string): Promise<string[]> {
    const schema = { ...this.home, schema: await this.spelled(database) };
    const [tables, others] = await Promise.all([this.metastore.tables(schema), this.metastore.otherObjects(schema)]);
    return [...tables.filter((table) => !NAME_PART.test(table)), ...others].sort();
  }

  async dropDatabase(name: string): Promise<void> {
    await this.metastore.dropSchema({ ...this.home, schema: await this.spelled(name) });
  }

  /** The catalog has no credentials for a folder that is not yet a table's, so the caller's own are used. */
  async folderAt(location: string): Promise<TableFolder> {
    if (isRelativeLocation(location)) {
      throw invalidLocation(`In a catalog, a LOCATION is a whole URL, such as s3://lake/${location}.`);
    }
    const { storage, path } = await resolveLocation(location, this.access);
    return new TableFolder({ storage: this.rehearsal?.shield(storage) ?? storage, path }, this.access.external);
  }

  rehearsed(rehearsal: Rehearsal): Catalog {
    return new MetastoreCatalog(new RehearsedMetastore(this.metastore, rehearsal), this.home, this.access, rehearsal);
  }

  /** Some servers tell names apart by case. A name that is not there as it is spelled stands for its lower case. */
  private async lookUp(name: string): Promise<{ qualified: QualifiedName; entry?: { isExternal: boolean } }> {
    const [table, schema = this.home.schema, catalog = this.defaults.catalog] = partsOfName(name, 3).reverse();
    const given = { catalog: this.catalogNamed(catalog), schema, table };
    const entry = await this.metastore.describe(given);
    if (entry ?? `${schema}.${table}` === `${schema}.${table}`.toLowerCase()) return { qualified: given, entry };
    const own = schema === this.home.schema ? schema : schema.toLowerCase();
    const qualified = { ...given, schema: own, table: table.toLowerCase() };
    return { qualified, entry: await this.metastore.describe(qualified) };
  }

  private catalogNamed(name: string): string {
    const { catalog } = this.home;
    if (isOwnCatalog(name, this.defaults)) return catalog;
    if (catalog !== "") return name;
    throw new UsageError(
      "INVALID_SCHEMA_OR_RELATION_NAME",
      `${this.metastore.scheme}://${fullName(this.home)} has no catalog "${name}". Write database.table.`,
    );
  }

  /** A database's name as the metastore has it. */
  private async spelled(database: string): Promise<string> {
    const [given] = partsOfName(database, 1);
    const schemas = await this.metastore.schemas(this.home.catalog);
    return schemas.includes(given)
      ? given
      : (schemas.find((name) => name.toLowerCase() === given.toLowerCase()) ?? given);
  }
}
