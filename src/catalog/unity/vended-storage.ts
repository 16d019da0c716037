// A table's store, reached with the short-lived credentials that the catalog hands out for it.

import { StorageError } from "../../../common/errors.js";
import { encodePath } from "../../../log/files/paths.js";
import { TableFolder } from "../../../log/files/table-folder.js";
import type { ByteRange, FileInfo, ListOptions, Storage, StorageLocation, Upload } from "../../../log/storage.js";
import type { StoreSettings } from "../../storage/options/settings.js";
import { type Renewable, renewable } from "../../storage/remote/credentials.js";
import { resolveLocation } from "../../storage/resolve.js";
import type { StoreAccess } from "../bound-table.js";
import type { VendedCredential } from "./replies.js";

export type Right = "READ" | "READ_WRITE";
export type Vend = (right: Right) => Promise<readonly VendedCredential[]>;

const CLOUD = /^(?:s3a?|az|azure|abfss?|wasbs|gs):/i;

export async function vendedLocation(url: string, vend: Vend, access: StoreAccess): Promise<StorageLocation> {
  const { storageOptions } = access;
  if (!CLOUD.test(url)) return resolveLocation(url, { storageOptions });
  // This store makes no request. It tells the address of the top.
  const { storage, path } = await resolveLocation(url, { storageOptions, credentials: { anonymous: true } });
  return { storage: new VendedStorage(new TableFolder({ storage, path: "" }), vend, access), path };
}

/** Reads ask for the right to read, and only a write asks for the right to write. */
class VendedStorage implements Storage {
  readonly url: string;
  readonly #top: TableFolder;
  readonly #access: StoreAccess;
  readonly #credentials: Record<Right, Renewable<readonly VendedCredential[]>>;
  /** By right and prefix. */
  readonly #stores = new Map<string, Promise<Storage>>();

  constructor(top: TableFolder, vend: Vend, access: StoreAccess) {
    this.url = top.storage.url;
    this.#top = top;
    this.#access = access;
    const renewed = (right: Right): Renewable<readonly VendedCredential[]> =>
      renewable(async () => {
        const value = await vend(right);
        return { value, expiresAt: Math.min(...value.map((one) => one["expiration-time-ms"] ?? Infinity)) };
      });
    this.#credentials = { READ: renewed("READ"), READ_WRITE: renewed("READ_WRITE") };
  }

  async read(path: string, range?: ByteRange): Promise<Uint8Array> {
    return (await this.#storeFor("READ", path)).read(path, range);
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    return (await this.#storeFor("READ", path)).stat(path);
  }

  async *list(folder: string, options?: ListOptions): AsyncIterable<FileInfo> {
    yield* (await this.#storeFor("READ", folder)).list?.(folder, options) ?? [];
  }

  async listFolders(folder: string): Promise<string[]> {
    return (await this.#storeFor("READ", folder)).listFolders?.(folder) ?? [];
  }

  async create(path: string, bytes: Uint8Array): Promise<boolean> {
    return (await this.#storeFor("READ_WRITE", path)).create(path, bytes);
  }

  async put(path: string, bytes: Uint8Array): Promise<void> {
    await (await this.#storeFor("READ_WRITE", path)).put(path, bytes);
  }

  async delete(path: string): Promise<void> {
    await (await this.#storeFor("READ_WRITE", path)).delete(path);
  }

  upload(path: string): Upload {
    let started: Upload | undefined;
    const start = async (): Promise<Upload> => (started ??= (await this.#storeFor("READ_WRITE", path)).upload(path));
    return {
      get buffered(): number {
        return started?.buffered ?? 0;
      },
      write: async (bytes) => (await start()).write(bytes),
      finish: async () => (await start()).finish(),
      abort: async () => started?.abort(),
    };
  }

  /** The credential with the longest prefix that holds the path. */
  #covering(credentials: readonly VendedCredential[], path: string): VendedCredential | undefined {
    const holds = ({ prefix }: VendedCredential): boolean => {
      // A file in the folder is asked for, so that the top of the store is inside it too.
      const folder = this.#top.relativeOf(`${prefix.replace(/\/+$/, "")}/_`)?.slice(0, -1);
      return folder !== undefined && `${path}/`.startsWith(folder);
    };
    return credentials.filter(holds).sort((a, b) => b.prefix.length - a.prefix.length)[0];
  }

  async #storeFor(right: Right, path: string): Promise<Storage> {
    const credential = this.#covering(await this.#credentials[right](-Infinity), path);
    if (!credential) {
      if (this.#access.external) return (await this.#access.external(this.url + encodePath(path))).storage;
      throw new StorageError(
        "EXTERNAL_PATH_NOT_ALLOWED",
        `The catalog's credentials do not cover ${this.url}${path}. To reach it with your own, list its folder in allowExternalPaths.`,
      );
    }
    const key = `${right} ${credential.prefix}`;
    const store = this.#stores.get(key) ?? this.#open(right, credential, path);
    this.#stores.set(key, store);
    return store;
  }

  async #open(right: Right, first: VendedCredential, path: string): Promise<Storage> {
    const current = async (refusedAt = -Infinity): Promise<VendedCredential> =>
      this.#covering(await this.#credentials[right](refusedAt), path) ?? first;
    const { storageOptions } = this.#access;
    return (await resolveLocation(this.url, { storageOptions, credentials: settingsOf(first, current) })).storage;
  }
}

/** Undefined if the catalog hands out none, which leaves the caller's own. */
function settingsOf(
  { config }: VendedCredential,
  current: (refusedAt?: number) => Promise<VendedCredential>,
): StoreSettings | undefined {
  const text = (key: string) => async (): Promise<string> => (await current()).config?.[key] ?? "";
  if (config?.["azure.sas-token"]) return { sasToken: text("azure.sas-token") };
  if (config?.["azure.aad-token"]) return { token: text("azure.aad-token") };
  if (config?.["gcs.oauth-token"]) return { token: text("gcs.oauth-token") };
  if (!config?.["s3.access-key-id"]) return undefined;
  let handedOverAt = -Infinity;
  return {
    async credentials() {
      // The store asks again only when the keys that it was given near their end or are refused.
      const { config: keys, "expiration-time-ms": expiresAt } = await current(handedOverAt);
      handedOverAt = performance.now();
      return {
        accessKeyId: keys?.["s3.access-key-id"] ?? "",
        secretAccessKey: keys?.["s3.secret-access-key"] ?? "",
        sessionToken: keys?.["s3.session-token"] ?? undefined,
        expiration: expiresAt ? new Date(expiresAt) : undefined,
      };
    },
  };
}
