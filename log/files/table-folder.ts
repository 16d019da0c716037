// A table's folder, and how the paths in its log become places in a store.

import { StorageError } from "../../common/errors.js";
import type { Storage, StorageLocation } from "../storage.js";
import { decodePath, encodePath } from "./paths.js";
import { tracedIfHeard } from "./traced-storage.js";

/** Opens another store for an absolute path in the log. */
export type ExternalResolver = (url: string) => Promise<StorageLocation>;

/** A URI in the one form that its equivalent spellings share. */
interface Address {
  /** Scheme and authority, such as "s3://bucket" or "file://". */
  readonly origin: string;
  /** Unescaped, from the top of the origin, with no leading "/". */
  readonly path: string;
}

const ABSOLUTE = /^([a-z][a-z0-9+.-]*):(?:\/\/([^/]*))?(\/.*|$)/is;
/** Matches every path that is not its own canonical form, and a few that are. */
const IRREGULAR = /[%:]|\/\/|^[./]|\/\.|\/$/;
const SCHEME_ALIASES = new Map([
  ["s3a", "s3"],
  ["s3n", "s3"],
  ["gcs", "gs"],
  ["abfs", "abfss"],
  ["wasb", "wasbs"],
]);

export class TableFolder {
  /** The folder's path in its store. */
  readonly root: string;
  /** The folder's address, with no trailing "/" unless it is the top of its store. */
  readonly url: string;
  private readonly store: Storage;
  private readonly top: Address;
  private readonly address: Address;

  constructor(
    location: StorageLocation,
    private readonly external?: ExternalResolver,
  ) {
    this.store = location.storage;
    this.root = location.path;
    this.url = this.storage.url + encodePath(this.root);
    this.top = parseAbsolute(this.storage.url) ?? { origin: this.storage.url, path: "" };
    this.address = { origin: this.top.origin, path: join(this.top.path, this.root) };
  }

  get storage(): Storage {
    return tracedIfHeard(this.store);
  }

  /** The same folder, with its store replaced by what `wrap` gives for it. */
  through(wrap: (storage: Storage) => Storage): TableFolder {
    return new TableFolder({ storage: wrap(this.store), path: this.root }, this.external);
  }

  /** The storage path of an unescaped path inside the table. */
  path(relative: string): string {
    return join(this.root, relative);
  }

  /** Where a path from the log leads. A log cannot lead to another store unless the caller has allowed that. */
  async resolve(logPath: string): Promise<StorageLocation> {
    if (!IRREGULAR.test(logPath)) return { storage: this.storage, path: this.path(logPath) };
    const path = below(this.top, this.addressOf(logPath));
    if (path !== undefined) return { storage: this.storage, path };
    if (this.external) return this.external(this.urlOf(logPath));
    const shown = logPath.replace(/\/\/[^/@]*:[^/@]*@/, "//").replace(/\?.*/s, "");
    throw new StorageError(
      "EXTERNAL_PATH_NOT_ALLOWED",
      `The log of ${this.url} names ${shown}, which is outside the table's store. If you trust the table, allow external paths when you open it.`,
    );
  }

  /** The unescaped path from the table's folder, or undefined for a file outside it. */
  relativeOf(logPath: string): string | undefined {
    return IRREGULAR.test(logPath) ? below(this.address, this.addressOf(logPath)) : logPath;
  }

  /** A path from the log as an absolute URI. */
  urlOf(logPath: string): string {
    if (ABSOLUTE.test(logPath)) return logPath;
    const { origin, path } = this.addressOf(logPath);
    return `${origin}/${encodePath(path)}`;
  }

  /** Text that is equal for two paths from the log exactly when they name the same file. */
  identityOf(logPath: string): string {
    if (!IRREGULAR.test(logPath)) return logPath;
    const address = this.addressOf(logPath);
    return below(this.address, address) ?? `${address.origin}/${address.path}`;
  }

  private addressOf(logPath: string): Address {
    const absolute = parseAbsolute(logPath);
    if (absolute) return absolute;
    const path = decodePath(logPath);
    return { ...this.address, path: normalize(logPath.startsWith("/") ? path : `${this.address.path}/${path}`) };
  }
}

/** A path from the log in the one form that its spellings share, as far as that is known without the table's folder. */
export function canonicalPath(logPath: string): string {
  if (!IRREGULAR.test(logPath)) return logPath;
  const address = parseAbsolute(logPath.startsWith("/") ? `file://${logPath}` : logPath);
  return address ? `${address.origin}/${address.path}` : decodePath(logPath);
}

function parseAbsolute(uri: string): Address | undefined {
  const match = ABSOLUTE.exec(uri);
  if (!match) return undefined;
  const scheme = match[1].toLowerCase();
  const host = (match.at(2) ?? "").toLowerCase();
  const authority = scheme === "file" && host === "localhost" ? "" : host;
  return { origin: `${SCHEME_ALIASES.get(scheme) ?? scheme}://${authority}`, path: normalize(decodePath(match[3])) };
}

function normalize(path: string): string {
  const segments: string[] = [];
  for (const segment of path.split("/")) {
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  return segments.join("/");
}

function join(folder: string, relative: string): string {
  return folder === "" || relative === "" ? folder + relative : `${folder}/${relative}`;
}

function below(folder: Address, file: Address): string | undefined {
  if (folder.origin !== file.origin) return undefined;
  if (folder.path === "") return file.path;
  return file.path.startsWith(`${folder.path}/`) ? file.path.slice(folder.path.length + 1) : undefined;
}
