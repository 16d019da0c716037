// Turns the path or URL that a user gives into a store and a path in it.

import { UsageError } from "../../common/errors.js";
import { suggest } from "../../common/suggest.js";
import type { Storage, StorageLocation } from "../../log/storage.js";
import { CATALOG_SCHEMES, decodeLeniently, invalidLocation, parseAddress, type StoreAddress } from "./address.js";
import { namedMemoryStorage } from "./memory.js";
import { checkStorageOptions, type StorageOptions } from "./options/parse.js";
import { type Cloud, type StoreSettings, withoutCredentials } from "./options/settings.js";
import { checkPath } from "./paths.js";
import { localLocation } from "./platform.js";

type OpenStore = (address: StoreAddress, settings: StoreSettings) => Storage | Promise<Storage>;

/** Remote stores load on first use, so that a local table does not wait for them. */
const openS3: OpenStore = async (...args) => (await import("./remote/s3.js")).s3Storage(...args);
const openAzure: OpenStore = async (...args) => (await import("./remote/azure.js")).azureStorage(...args);
const openGcs: OpenStore = async (...args) => (await import("./remote/gcs.js")).gcsStorage(...args);
const openHttp: OpenStore = async (...args) => new (await import("./remote/http.js")).HttpStorage(...args);
const openOpfs: OpenStore = async ({ authority }) => (await import("./browser/folder.js")).opfsStorage(authority);

const STORES: readonly { schemes: readonly string[]; cloud?: Cloud; open: OpenStore }[] = [
  { schemes: ["memory"], open: ({ authority }) => namedMemoryStorage(authority) },
  { schemes: ["opfs"], open: openOpfs },
  { schemes: ["s3", "s3a"], cloud: "s3", open: openS3 },
  { schemes: ["az", "azure", "abfs", "abfss", "wasbs"], cloud: "azure", open: openAzure },
  { schemes: ["gs"], cloud: "gcs", open: openGcs },
  { schemes: ["https", "http"], open: openHttp },
];

function storagePath(path: string): string {
  return checkPath(path.split("/").filter(Boolean).join("/"));
}

function pathInside({ url }: Storage, location: string): string {
  if (!parseAddress(location)) return storagePath(location.replace(/^\.(\/|$)/, ""));
  if (`${location}/`.startsWith(url)) return storagePath(decodeLeniently(location.slice(url.length)));
  throw invalidLocation(`With a storage given, the location must be a path inside ${url}.`);
}

interface ResolveOptions {
  readonly storage?: Storage;
  readonly storageOptions?: StorageOptions;
  /** These take the place of any credentials in `storageOptions`. */
  readonly credentials?: StoreSettings;
}

async function openStore(address: StoreAddress, { storageOptions, credentials }: ResolveOptions): Promise<Storage> {
  const { scheme, authority, query } = address;
  const store = STORES.find(({ schemes }) => schemes.includes(scheme));
  if (CATALOG_SCHEMES.includes(scheme))
    throw invalidLocation(`A ${scheme}:// address names a table, and a folder or file is needed here.`);
  if (store === undefined) {
    const known = ["file", ...CATALOG_SCHEMES, ...STORES.flatMap(({ schemes }) => schemes)];
    throw new UsageError("UNKNOWN_SCHEME", `Unknown scheme "${scheme}:". ${suggest(scheme, known)}`);
  }
  if (authority === "" || (query !== "" && !scheme.startsWith("http"))) {
    throw invalidLocation(
      `This address must have the form ${scheme}://name/path. Credentials go in storageOptions; write a "?" as %3F.`,
    );
  }
  const settings = checkStorageOptions(storageOptions, store.cloud);
  return store.open(address, credentials ? { ...withoutCredentials(settings), ...credentials } : settings);
}

export async function resolveLocation(location: string | URL, options: ResolveOptions = {}): Promise<StorageLocation> {
  const { storage, storageOptions } = options;
  const settings = checkStorageOptions(storageOptions);
  const text: unknown = location instanceof URL ? location.href : location;
  if (typeof text !== "string" || (text === "" && !storage)) {
    throw invalidLocation('A location must be a path or URL, such as "./sales" or "s3://lake/sales".');
  }
  if (storage) return { storage, path: pathInside(storage, text) };
  const address = parseAddress(text);
  const sync = settings.sync ?? true;
  if (!address) return localLocation(text, "", sync);
  if (address.scheme === "file") return localLocation(address.path || "/", address.authority, sync);
  return { storage: await openStore(address, options), path: storagePath(address.path) };
}
