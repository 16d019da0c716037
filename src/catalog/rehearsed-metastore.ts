// A metastore for a dry run. It reads from the real one, and keeps every change to itself.

import { NotFoundError } from "../../common/errors.js";
import { TableFolder } from "../../log/files/table-folder.js";
import type { CommitAuthority, RatifiedCommits } from "../../log/managed/commit-authority.js";
import { ManagedLogFolder } from "../../log/managed/managed-log.js";
import { MemoryStorage } from "../storage/memory.js";
import { absentTable, type BoundTable } from "./bound-table.js";
import { fullName, type Metastore, type QualifiedName, type SchemaName } from "./metastore.js";
import type { Rehearsal } from "./rehearsal.js";
import { isTable } from "./table-folders.js";

export class RehearsedMetastore implements Metastore {
  readonly scheme: string;

  constructor(
    private readonly real: Metastore,
    private readonly rehearsal: Rehearsal,
  ) {
    this.scheme = real.scheme;
  }

  async describe(name: QualifiedName): Promise<{ isExternal: boolean } | undefined> {
    const known = this.rehearsal.tables.get(this.addressOf(name));
    if (known === undefined) return this.real.describe(name);
    return known && (await isTable({ storage: known.folder.storage, path: known.folder.root })) ? known : undefined;
  }

  async open(name: QualifiedName, mayCreate: boolean): Promise<BoundTable> {
    const { tables, shield } = this.rehearsal;
    const address = this.addressOf(name);
    const known = tables.get(address);
    if (known) return known;
    // This also refuses a name that something other than a Delta table has.
    const real = known === undefined ? await this.real.open(name, false) : undefined;
    const entry = real && (await this.real.describe(name));
    if (!entry && !mayCreate) return absentTable(address);
    if (!entry) await this.assertSchema(name);
    const folder = entry
      ? real.folder.through(shield)
      : new TableFolder({ storage: shield(new MemoryStorage()), path: crypto.randomUUID() });
    const authority = real?.authority && agreeingAuthority(await real.authority.ratified());
    const catalog = { address, managedLog: authority && new ManagedLogFolder(folder, authority) };
    const table = { folder, catalog, isExternal: entry?.isExternal ?? false };
    tables.set(address, table);
    return table;
  }

  async tables(schema: SchemaName): Promise<string[]> {
    const prefix = `${this.addressOf(schema)}.`;
    const names = new Set(await this.real.tables(schema));
    for (const address of this.rehearsal.tables.keys()) {
      if (!address.startsWith(prefix)) continue;
      const table = address.slice(prefix.length);
      if (await this.describe({ ...schema, table })) names.add(table);
      else names.delete(table);
    }
    return [...names];
  }

  otherObjects(schema: SchemaName): Promise<string[]> {
    return this.real.otherObjects(schema);
  }

  async register(name: QualifiedName, folder: TableFolder): Promise<void> {
    await this.assertSchema(name);
    const address = this.addressOf(name);
    this.rehearsal.tables.set(address, { folder, catalog: { address }, isExternal: true });
  }

  drop(name: QualifiedName): Promise<void> {
    this.rehearsal.tables.set(this.addressOf(name), null);
    return Promise.resolve();
  }

  async schemas(catalog: string): Promise<string[]> {
    const names = new Set(await this.real.schemas(catalog));
    for (const [address, exists] of this.rehearsal.schemas) {
      const schema = address.replace(/^.*[./]/, "");
      if (address !== this.addressOf({ catalog, schema })) continue;
      if (exists) names.add(schema);
      else names.delete(schema);
    }
    return [...names];
  }

  createSchema(name: SchemaName): Promise<void> {
    this.rehearsal.schemas.set(this.addressOf(name), true);
    return Promise.resolve();
  }

  dropSchema(name: SchemaName): Promise<void> {
    this.rehearsal.schemas.set(this.addressOf(name), false);
    return Promise.resolve();
  }

  private async assertSchema({ catalog, schema }: SchemaName): Promise<void> {
    if ((await this.schemas(catalog)).some((name) => name.toLowerCase() === schema.toLowerCase())) return;
    throw new NotFoundError("SCHEMA_NOT_FOUND", `There is no ${this.addressOf({ catalog, schema })}. Create it first.`);
  }

  private addressOf(name: SchemaName): string {
    return `${this.scheme}://${fullName(name)}`;
  }
}

/** Ratifies whatever it is offered, on top of the real catalog's commits. */
function agreeingAuthority(real: RatifiedCommits): CommitAuthority {
  let commits = real;
  return {
    ratified: () => Promise.resolve(commits),
    register: () => Promise.resolve({ kind: "taken" }),
    ratify(_, file) {
      commits = { latestVersion: file.version, staged: [...commits.staged, file] };
      return Promise.resolve({ kind: "ratified", commits });
    },
    reportPublished: () => Promise.resolve(),
  };
}
