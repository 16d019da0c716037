// Amazon S3 and the servers that speak its protocol.

import { md5 } from "@noble/hashes/legacy.js";
import { toBase64 } from "../../../common/bytes.js";
import { UnsupportedError } from "../../../common/errors.js";
import type { Storage } from "../../../log/storage.js";
import { utf8 } from "../../../log/values/text.js";
import { decodeLeniently, type StoreAddress } from "../address.js";
import { environmentSettings, withEnvironment } from "../options/parse.js";
import type { StoreSettings } from "../options/settings.js";
import type { Bucket, MultipartUpload, ListingPage, PageQuery } from "./bucket.js";
import { StoreClient, type StoreReply, type StoreRequest } from "./client.js";
import { crc64Of, sha256Of } from "./digests.js";
import { fileInfo } from "./download.js";
import type { Bytes } from "./exchange.js";
import { ObjectStorage } from "./object-storage.js";
import { type EncryptionHeaders, s3Encryption, withoutConflictingEncryption } from "./s3-encryption.js";
import { lockingWriterCheck } from "./s3-locking.js";
import { s3Service } from "./s3-service.js";
import { S3_CREDENTIALS } from "./s3-signing.js";
import { checkBucket, escapePath, queryOf } from "./urls.js";
import { escapeXml, parseXml } from "./xml.js";

interface Listing {
  Contents: { Key?: string; Size?: string; LastModified?: string }[];
  CommonPrefixes: { Prefix?: string }[];
  EncodingType: string;
  IsTruncated: string;
  NextContinuationToken: string;
}

const XML = { "content-type": "application/xml" };
/** XML cannot carry some characters and changes line ends, and some servers trim spaces. Each would name another key. */
const UNSAFE_IN_XML = /[\p{Cc}\p{Cs}\u2028\ufffe\uffff]|^\s|\s$|^$/u;

class S3Bucket implements Bucket {
  readonly client: StoreClient;
  readonly customUrl: string | undefined;
  readonly checkCreate: (path: string) => Promise<void>;
  readonly #base: string;
  readonly #settings: StoreSettings;
  readonly #encryption: EncryptionHeaders;
  readonly #newObjectHeaders: Record<string, string>;
  #deletesInBulk: boolean;

  constructor({ scheme, authority }: StoreAddress, settings: StoreSettings) {
    const name = checkBucket(authority);
    if (/--xa?-s3$/.test(name)) {
      throw new UnsupportedError(
        "UNSUPPORTED_BUCKET",
        `${name} is an S3 Express directory bucket, which deltalog cannot use. Keep the table in a general purpose bucket.`,
      );
    }
    const { base, service } = s3Service(name, settings);
    this.#base = base;
    this.#settings = settings;
    this.#encryption = s3Encryption(settings);
    const { contentType } = settings;
    this.#newObjectHeaders = { ...this.#encryption.create, ...(contentType && { "content-type": contentType }) };
    this.#deletesInBulk = !settings.disableBulkDelete;
    this.customUrl = settings.endpoint && base;
    this.client = new StoreClient(`${scheme}://${name}/`, service, settings);
    const firstPage = (prefix: string): Promise<ListingPage> => this.listPage({ prefix, delimiter: "/" });
    this.checkCreate = lockingWriterCheck(this.client.url, settings, firstPage);
  }

  objectUrl(path: string): string {
    return `${this.#base}/${escapePath(path)}`;
  }

  readRequest(path: string): StoreRequest {
    return { method: "GET", path, url: this.objectUrl(path), headers: this.#encryption.access };
  }

  async listPage({ prefix, delimiter, after, token }: PageQuery): Promise<ListingPage> {
    const query = queryOf({
      "list-type": "2",
      // XML cannot carry every character that a key can.
      "encoding-type": "url",
      prefix,
      delimiter,
      "start-after": token ? undefined : after,
      "continuation-token": token,
    });
    const reply = await this.client.expectOk({ method: "GET", path: prefix, url: `${this.#base}/${query}` });
    const listing = parseXml<Listing>(reply.body, "ListBucketResult");
    const isTruncated = listing?.IsTruncated ? /true/i.test(listing.IsTruncated) : !!listing?.NextContinuationToken;
    if (!listing || (isTruncated && !listing.NextContinuationToken)) throw this.client.malformed(reply);
    const decode = (key = ""): string =>
      listing.EncodingType === "url" ? decodeLeniently(key.replaceAll("+", " ")) : key;
    const files = (listing.Contents ?? []).map(({ Key, Size, LastModified }) =>
      fileInfo(this.client, reply, { path: decode(Key), size: Size, modified: LastModified }),
    );
    const folders = (listing.CommonPrefixes ?? []).map(({ Prefix }) => decode(Prefix));
    return { files, folders, next: isTruncated ? listing.NextContinuationToken : undefined };
  }

  async putRequest(path: string, body: Bytes, onlyIfAbsent: boolean): Promise<StoreRequest> {
    const checksum = await this.#checksumOf(body);
    const headers = {
      ...this.#newObjectHeaders,
      ...checksum?.headers,
      ...(onlyIfAbsent && { "if-none-match": "*" }),
    };
    return { method: "PUT", path, url: this.objectUrl(path), headers, body };
  }

  isTaken({ status }: StoreReply): boolean {
    return status === 412;
  }

  async deleteInBulk(paths: readonly string[]): Promise<ReadonlySet<string>> {
    const keys = paths.filter((path) => !UNSAFE_IN_XML.test(path));
    if (!this.#deletesInBulk || keys.length === 0) return new Set();
    const objects = keys.map((key) => `<Object><Key>${escapeXml(key)}</Key></Object>`).join("");
    const body = new Uint8Array(utf8(`<Delete xmlns="http://s3.amazonaws.com/doc/2006-03-01/">${objects}</Delete>`));
    const headers = { ...XML, "content-md5": toBase64(md5(body)) };
    const url = `${this.#base}/?delete=`;
    const reply = await this.client.send({ method: "POST", path: keys[0], action: "delete", url, headers, body });
    const result = reply.ok ? parseXml<{ Deleted: { Key?: string }[] }>(reply.body, "DeleteResult") : undefined;
    // Not every compatible server has this call.
    if (!result) this.#deletesInBulk = false;
    return new Set(result?.Deleted?.flatMap(({ Key }) => Key ?? []));
  }

  async startUpload(path: string): Promise<MultipartUpload> {
    const { client } = this;
    const object = this.objectUrl(path);
    const { access } = this.#encryption;
    const algorithm = this.#settings.checksumAlgorithm?.toUpperCase();
    const started = await client.expectOk({
      method: "POST",
      path,
      url: `${object}?uploads=`,
      headers: { ...this.#newObjectHeaders, ...(algorithm && { "x-amz-checksum-algorithm": algorithm }) },
    });
    const uploadId = parseXml<{ UploadId: string }>(started.body, "InitiateMultipartUploadResult")?.UploadId;
    if (!uploadId) throw client.malformed(started);
    const url = object + queryOf({ uploadId });
    const parts: string[] = [];
    return {
      concurrency: 4,
      send: async ({ index, bytes }): Promise<void> => {
        const checksum = await this.#checksumOf(bytes);
        const reply = await client.expectOk({
          method: "PUT",
          path,
          url: `${url}&partNumber=${index + 1}`,
          headers: { ...access, ...checksum?.headers },
          body: bytes,
        });
        const tag = reply.headers.get("etag");
        if (!tag)
          throw client.error(reply.request, "STORAGE_FAILED", "the reply has no ETag. Expose it in the CORS rules.");
        parts[index] =
          `<Part><PartNumber>${index + 1}</PartNumber><ETag>${escapeXml(tag)}</ETag>${checksum?.xml ?? ""}</Part>`;
      },
      async complete(): Promise<void> {
        const body = new Uint8Array(utf8(`<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`));
        const headers = { ...XML, ...(algorithm && access) };
        const reply = await client.expectOk({ method: "POST", path, url, headers, body });
        if (!parseXml(reply.body, "CompleteMultipartUploadResult")) throw client.malformed(reply);
      },
      async abort(): Promise<void> {
        const reply = await client.send({ method: "DELETE", path, url });
        if (!reply.ok && reply.status !== 404) throw client.failure(reply);
      },
    };
  }

  /** The checksum as a request header, and as XML for the list of parts that completes an upload. */
  async #checksumOf(bytes: Bytes): Promise<{ headers: Record<string, string>; xml: string } | undefined> {
    const algorithm = this.#settings.checksumAlgorithm;
    if (!algorithm) return undefined;
    const digest = toBase64(algorithm === "sha256" ? await sha256Of(bytes) : crc64Of(bytes));
    const element = `Checksum${algorithm.toUpperCase()}`;
    return { headers: { [`x-amz-checksum-${algorithm}`]: digest }, xml: `<${element}>${digest}</${element}>` };
  }
}

export function s3Storage(address: StoreAddress, given: StoreSettings): Storage {
  const settings = withEnvironment(
    given,
    withoutConflictingEncryption(environmentSettings("s3"), given),
    S3_CREDENTIALS,
  );
  return new ObjectStorage(new S3Bucket(address, settings));
}
