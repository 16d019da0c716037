// Azure Blob Storage, Data Lake Storage Gen2 and OneLake, all through the Blob API.

import { toBase64 } from "../../../common/bytes.js";
import type { Storage } from "../../../log/storage.js";
import type { StoreAddress } from "../address.js";
import type { StoreSettings } from "../options/settings.js";
import { type AzureAccount, azureAccount } from "./azure-account.js";
import { azureAuthorizer } from "./azure-signing.js";
import type { Bucket, MultipartUpload, ListingPage, PageQuery } from "./bucket.js";
import { type Service, StoreClient, type StoreReply, type StoreRequest } from "./client.js";
import { fromBase64, sha256Of } from "./digests.js";
import { fileInfo } from "./download.js";
import type { Bytes } from "./exchange.js";
import { ObjectStorage } from "./object-storage.js";
import { escapeComponent, escapePath, queryOf } from "./urls.js";
import { parseXml } from "./xml.js";

interface Listing {
  Blobs: { Blob?: { Name?: string; Properties?: Partial<Record<string, string>> }[]; BlobPrefix?: { Name?: string }[] };
  NextMarker: string;
}

const API_VERSION = "2023-11-03";
const TAKEN = ["BlobAlreadyExists", "PathAlreadyExists", "ConditionNotMet"];

/** The caller's own key goes with every request that touches a blob's content. */
async function encryptionHeaders(key: string | undefined): Promise<Record<string, string>> {
  if (key === undefined) return {};
  return {
    "x-ms-encryption-algorithm": "AES256",
    "x-ms-encryption-key": key,
    "x-ms-encryption-key-sha256": toBase64(await sha256Of(fromBase64(key))),
  };
}

class AzureContainer implements Bucket {
  readonly client: StoreClient;
  readonly customUrl: string | undefined;
  readonly #base: string;
  readonly #listsFromOffset: boolean;
  readonly #encryption: Record<string, string>;
  readonly #newBlobHeaders: Record<string, string>;

  constructor(address: StoreAddress, account: AzureAccount, encryption: Record<string, string>) {
    const { settings } = account;
    const { authorize, canRenew } = azureAuthorizer(settings);
    const service: Service = {
      canRenew,
      signsTime: true,
      authorize(request, headers, signing) {
        headers.set("x-ms-version", API_VERSION);
        headers.set("x-ms-date", signing.now.toUTCString());
        return authorize(request, headers, signing);
      },
      errorCode: ({ headers, body }) =>
        headers.get("x-ms-error-code") ?? parseXml<{ Code: string }>(body, "Error")?.Code,
    };
    this.#base = `${account.endpoint}/${escapeComponent(account.container)}`;
    this.#encryption = encryption;
    const { contentType } = settings;
    this.#newBlobHeaders = { ...encryption, ...(contentType && { "x-ms-blob-content-type": contentType }) };
    this.customUrl = account.isAzure ? undefined : this.#base;
    // OneLake has answered a listing from an offset with no files at all.
    this.#listsFromOffset = account.endpoint.endsWith(".blob.core.windows.net");
    this.client = new StoreClient(`${address.scheme}://${address.authority}/`, service, settings);
  }

  objectUrl(path: string): string {
    return `${this.#base}/${escapePath(path)}`;
  }

  readRequest(path: string): StoreRequest {
    return { method: "GET", path, url: this.objectUrl(path), headers: this.#encryption };
  }

  isFolder({ headers }: StoreReply): boolean {
    return (
      headers.get("x-ms-resource-type") === "directory" || /true/i.test(headers.get("x-ms-meta-hdi_isfolder") ?? "")
    );
  }

  /** Delete Blob would as readily take a file of this name, so the path must first prove to be a folder, and empty. */
  async deleteEmptyFolder(path: string): Promise<void> {
    if (path === "" || !this.isFolder(await this.client.send({ ...this.readRequest(path), method: "HEAD" }))) return;
    const inside = await this.listPage({ prefix: `${path}/`, delimiter: "/" });
    if (inside.files.length > 0 || inside.folders.length > 0 || inside.next) return;
    // The server refuses if a file has arrived since.
    await this.client.send({ method: "DELETE", path, url: this.objectUrl(path) });
  }

  async listPage({ prefix, delimiter, after, token }: PageQuery): Promise<ListingPage> {
    // With real folders, a recursive listing is not in plain path order.
    const canSkip = this.#listsFromOffset && delimiter && !token && after?.startsWith(prefix);
    const query = queryOf({
      restype: "container",
      comp: "list",
      prefix: prefix || undefined,
      delimiter,
      startFrom: canSkip ? after : undefined,
      marker: token,
    });
    const reply = await this.client.send({ method: "GET", path: prefix, url: this.#base + query });
    if (reply.code === "PathNotFound") return { files: [], folders: [], next: undefined };
    if (!reply.ok) throw this.client.failure(reply);
    const listing = parseXml<Listing>(reply.body, "EnumerationResults");
    if (!listing) throw this.client.malformed(reply);
    const files = (listing.Blobs?.Blob ?? []).flatMap(({ Name: path, Properties: about = {} }) =>
      about.ResourceType === "directory"
        ? []
        : fileInfo(this.client, reply, { path, size: about["Content-Length"], modified: about["Last-Modified"] }),
    );
    const folders = (listing.Blobs?.BlobPrefix ?? []).flatMap(({ Name }) => Name ?? []);
    return { files, folders, next: listing.NextMarker };
  }

  putRequest(path: string, body: Bytes, onlyIfAbsent: boolean): StoreRequest {
    const headers = {
      ...this.#newBlobHeaders,
      "x-ms-blob-type": "BlockBlob",
      ...(onlyIfAbsent && { "if-none-match": "*" }),
    };
    return { method: "PUT", path, url: this.objectUrl(path), headers, body };
  }

  /** 409 and 412 also report leases and immutability, so the code decides. */
  isTaken({ code }: StoreReply): boolean {
    return TAKEN.includes(code);
  }

  /** There is nothing to abort: Azure drops blocks that are not committed within a week. */
  startUpload(path: string): MultipartUpload {
    const put = async (query: Record<string, string>, headers: Record<string, string>, body: Bytes): Promise<void> => {
      await this.client.expectOk({ method: "PUT", path, url: this.objectUrl(path) + queryOf(query), headers, body });
    };
    const blocks: string[] = [];
    return {
      concurrency: 4,
      send: ({ index, bytes }): Promise<void> => {
        // The ids of one blob's blocks must all have the same length.
        blocks[index] = btoa(String(index).padStart(6, "0"));
        return put({ comp: "block", blockid: blocks[index] }, this.#encryption, bytes);
      },
      complete: (): Promise<void> => {
        const list = blocks.map((id) => `<Latest>${id}</Latest>`).join("");
        const xml = `<?xml version="1.0" encoding="utf-8"?><BlockList>${list}</BlockList>`;
        return put({ comp: "blocklist" }, this.#newBlobHeaders, new TextEncoder().encode(xml));
      },
    };
  }
}

export async function azureStorage(address: StoreAddress, given: StoreSettings): Promise<Storage> {
  const account = azureAccount(address, given);
  const encryption = await encryptionHeaders(account.settings.encryptionKey);
  return new ObjectStorage(new AzureContainer(address, account, encryption));
}
