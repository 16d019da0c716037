// A plain web server: files can be read, but not listed or written.

import { toBase64 } from "../../../common/bytes.js";
import { UnsupportedError } from "../../../common/errors.js";
import type { ByteRange, FileInfo, Storage, Upload } from "../../../log/storage.js";
import { fromUtf8, utf8 } from "../../../log/values/text.js";
import { decodeLeniently, invalidLocation, type StoreAddress } from "../address.js";
import type { StoreSettings } from "../options/settings.js";
import { fileNotFound } from "../paths.js";
import { StoreClient, type StoreReply } from "./client.js";
import { anonymous, type Authorizer, bearer } from "./credentials.js";
import { requestedBytes, rangeHeader } from "./download.js";
import { escapePath } from "./urls.js";

/** Sends the user and password of an address, if it has any. */
export function basicAuthorizer({ username, password }: URL): Authorizer {
  if (!username && !password) return anonymous;
  const encoded = toBase64(utf8(decodeLeniently(`${username}:${password}`)));
  return {
    authorize({ url }, headers): string {
      headers.set("authorization", `Basic ${encoded}`);
      return url;
    },
  };
}

function isHtml({ headers }: StoreReply): boolean {
  return headers.get("content-type")?.startsWith("text/html") ?? false;
}

export class HttpStorage implements Storage {
  readonly url: string;
  readonly #client: StoreClient;
  /** Goes with every request, as a signed URL's does. */
  readonly #query: string;

  constructor({ scheme, authority, query }: StoreAddress, settings: StoreSettings) {
    if (!URL.canParse(`${scheme}://${authority}`)) {
      throw invalidLocation(`The host of this ${scheme}:// address is not valid.`);
    }
    const server = new URL(`${scheme}://${authority}`);
    const authorizer = settings.token ? bearer(settings.token) : basicAuthorizer(server);
    this.url = `${server.origin}/`;
    this.#query = query && `?${query}`;
    this.#client = new StoreClient(this.url, authorizer, settings);
  }

  async read(path: string, range?: ByteRange): Promise<Uint8Array> {
    const reply = await this.#fetch("GET", path, rangeHeader(range));
    if (!reply) throw fileNotFound(this.url, path);
    return requestedBytes(this.#client, reply, range);
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    const head = await this.#fetch("HEAD", path, {});
    if (!head) return undefined;
    const { ok, headers } = head;
    const isSized = ok && headers.has("content-length") && !headers.has("content-encoding") && !isHtml(head);
    const reply = isSized ? head : await this.#fetch("GET", path, {});
    if (!reply) return undefined;
    const size = isSized
      ? Number(headers.get("content-length"))
      : requestedBytes(this.#client, reply, undefined).length;
    // A file of unknown age counts as new, so that travel to a past time fails instead of picking the wrong version.
    const modified = Date.parse(reply.headers.get("last-modified") ?? "");
    return { path, size, modificationTime: Number.isNaN(modified) ? Date.now() : modified };
  }

  readonly create = (): Promise<never> => Promise.reject(this.#readOnly());
  readonly put = this.create;
  readonly delete = this.create;

  upload(): Upload {
    throw this.#readOnly();
  }

  /** Undefined if there is no such file. */
  async #fetch(method: "GET" | "HEAD", path: string, headers: Record<string, string>): Promise<StoreReply | undefined> {
    // Static servers differ on whether they unescape the "=" of a partition folder, and all accept it bare.
    const url = this.url + escapePath(path).replaceAll("%3D", "=") + this.#query;
    const reply = await this.#client.send({ method, path, url, headers, followRedirects: true });
    if (reply.status === 404 || reply.status === 410) return undefined;
    const isPage = reply.ok && isHtml(reply) && /^\s*<(!doctype|html)/i.test(fromUtf8(reply.body.subarray(0, 256)));
    if (!isPage) return reply;
    // The host of a single-page app answers every unknown path with that page. After a redirect it is a sign-in form.
    if (!reply.redirected) return undefined;
    throw this.#client.error(
      reply.request,
      "ACCESS_DENIED",
      "the server redirected to a web page. Check the credentials.",
    );
  }

  #readOnly(): UnsupportedError {
    return new UnsupportedError(
      "READ_ONLY_STORAGE",
      `${this.url} can only be read. To write, use the table's local path or its s3://, az:// or gs:// address.`,
    );
  }
}
