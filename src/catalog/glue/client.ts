// Calls to the AWS Glue Data Catalog, signed with the same keys as those to S3.

import { type DeltaError, NotFoundError, StorageError, UsageError } from "../../../common/errors.js";
import { checkStorageOptions, environmentSettings, withEnvironment } from "../../storage/options/parse.js";
import type { StorageOptions } from "../../storage/options/parse.js";
import { invalidOption, type StoreSettings } from "../../storage/options/settings.js";
import { environmentVariable } from "../../storage/platform.js";
import { StoreClient, type StoreReply } from "../../storage/remote/client.js";
import type { HttpReply } from "../../storage/remote/exchange.js";
import { S3_CREDENTIALS, s3Signer } from "../../storage/remote/s3-signing.js";
import { checkEndpoint } from "../../storage/remote/urls.js";
import { jsonOf } from "../json-reply.js";

export interface GlueCall {
  /** Such as "GetTable". */
  readonly operation: string;
  readonly body: object;
  /** For errors: "Could not ACTION glue://SUBJECT". */
  readonly action: string;
  readonly subject: string;
}

export const NOT_FOUND = "EntityNotFoundException";
export const ALREADY_EXISTS = "AlreadyExistsException";
/** Glue answers these with the status 400. */
const TRANSIENT = /^(?:Throttling|OperationTimeout|InternalService)Exception$/;
const DENIED = /^(?:AccessDenied|UnrecognizedClient|InvalidSignature|ExpiredToken)Exception$/;

function endpointOf({ glueEndpoint, endpoint, region }: StoreSettings): string {
  const given = glueEndpoint ?? environmentVariable("AWS_ENDPOINT_URL");
  if (given !== undefined) return checkEndpoint(given);
  // Keys for another store than Amazon's must not be tried on Amazon's Glue.
  if (endpoint !== undefined)
    throw invalidOption("S3 has an endpoint of its own, so give Glue's too, as glueEndpoint.");
  // Each region has a catalog of its own, so a guess could find the wrong table.
  if (region === undefined) throw invalidOption("A glue:// name needs the storage option region, or AWS_REGION.");
  return `https://glue.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
}

function errorCode(reply: HttpReply): string | undefined {
  const type = jsonOf(reply)?.__type ?? reply.headers.get("x-amzn-errortype");
  return typeof type === "string" ? type.replace(/:.*/s, "").replace(/^.*#/s, "") : undefined;
}

export class GlueClient {
  readonly #url: string;
  readonly #catalogId: string | undefined;
  readonly #client: StoreClient;

  constructor(options: StorageOptions | undefined) {
    const given = withEnvironment(checkStorageOptions(options, "s3"), environmentSettings("s3"), S3_CREDENTIALS);
    // These are for S3 alone.
    const settings = { ...given, headers: undefined, unsignedPayload: false };
    const { region = "us-east-1" } = settings;
    if (!/^[\w-]+$/.test(region)) throw invalidOption('The region must be a name such as "eu-west-1".');
    this.#url = `${endpointOf(settings)}/`;
    this.#catalogId = settings.glueCatalogId;
    const sign = settings.anonymous ? undefined : s3Signer(settings, "glue");
    this.#client = new StoreClient(
      "glue://",
      {
        signsTime: sign !== undefined,
        canRenew: sign !== undefined && settings.accessKeyId === undefined,
        async authorize(request, headers, signing): Promise<string> {
          await sign?.(region, request, headers, signing);
          return request.url;
        },
        errorCode,
        shouldRetry: ({ code }) => TRANSIENT.test(code),
      },
      settings,
    );
  }

  /** The first reply that is not worth another try, whatever its status. */
  send({ operation, body, action, subject }: GlueCall): Promise<StoreReply> {
    return this.#client.send({
      method: "POST",
      url: this.#url,
      path: subject,
      action,
      headers: { "content-type": "application/x-amz-json-1.1", "x-amz-target": `AWSGlue.${operation}` },
      body: new TextEncoder().encode(JSON.stringify({ CatalogId: this.#catalogId, ...body })),
    });
  }

  /** The part of the reply under `key`, whose shape the caller states. Undefined if Glue has no such thing. */
  async find<Found>(call: GlueCall, key: string): Promise<Found | undefined> {
    const reply = await this.send(call);
    if (reply.code === NOT_FOUND) return undefined;
    if (!reply.ok) throw this.failure(reply);
    const found = jsonOf(reply)?.[key];
    if (typeof found !== "object" || found === null) throw this.#client.malformed(reply);
    return found as Found;
  }

  /** The items of every page. None if what holds them does not exist. */
  async list<Item>(call: GlueCall, key: string): Promise<Item[]> {
    const items: Item[] = [];
    const seen = new Set<unknown>();
    for (let token: unknown; !seen.has(token);) {
      seen.add(token);
      const reply = await this.send({ ...call, body: { ...call.body, NextToken: token } });
      if (reply.code === NOT_FOUND) return [];
      if (!reply.ok) throw this.failure(reply);
      const page = jsonOf(reply);
      if (!Array.isArray(page?.[key])) throw this.#client.malformed(reply);
      for (const item of page[key]) items.push(item as Item);
      if (!page.NextToken) return items;
      token = page.NextToken;
    }
    throw new StorageError("STORAGE_FAILED", `Could not list glue://${call.subject}: Glue gives the same page again.`);
  }

  /** A refusal's text says which right is lacking. That of a bad signature quotes the request, and is left out. */
  failure(reply: StoreReply): DeltaError {
    const { status, code, request } = reply;
    const json = jsonOf(reply);
    const message = json?.Message ?? json?.message;
    const isDenied = DENIED.test(code) || status === 401 || status === 403;
    const isSafe =
      typeof message === "string" && (code === "AccessDeniedException" || (!isDenied && !/Signature/.test(code)));
    const said = `${status} ${code}`.trim() + (isSafe ? ` (${message.slice(0, 500)})` : "");
    const text = `Could not ${request.action ?? "reach"} glue://${request.path}: Glue answered ${said}.`;
    if (isDenied) return new StorageError("ACCESS_DENIED", `${text} Check the credentials and what they permit.`);
    if (code === NOT_FOUND) return new NotFoundError("TABLE_NOT_FOUND", `${text} Check the name and the region.`);
    if (status === 400 && code !== "") return new UsageError("CATALOG_REFUSED", text);
    return new StorageError("STORAGE_FAILED", `${text} Check the storage option glueEndpoint.`);
  }
}
