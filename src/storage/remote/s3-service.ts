// How requests reach an S3 bucket: its address and region, its signature, and which refusals are worth a retry.

import { md5 } from "@noble/hashes/legacy.js";
import { toBase64 } from "../../../common/bytes.js";
import { invalidOption, type StoreSettings } from "../options/settings.js";
import type { Service } from "./client.js";
import type { HttpReply } from "./exchange.js";
import { s3Signer } from "./s3-signing.js";
import { checkEndpoint } from "./urls.js";
import { parseXml } from "./xml.js";

const REGION = /^[\w-]+$/;

function errorOf({ body }: HttpReply): { Code?: string; Region?: string } | undefined {
  return parseXml<{ Code: string; Region: string }>(body, "Error");
}

function awsEndpoint(region: string): string {
  return `https://s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
}

/** Requests are addressed to `base`, and go to the bucket's own region once that is known. */
export function s3Service(bucket: string, settings: StoreSettings): { base: string; service: Service } {
  const { endpoint } = settings;
  let region = settings.region ?? "us-east-1";
  if (!REGION.test(region)) throw invalidOption('The S3 region must be a name such as "eu-west-1".');
  // Amazon's certificate does not cover a bucket name with dots in it.
  const inHost = settings.virtualHostedStyle ?? (endpoint === undefined && /^[a-z\d-]+$/.test(bucket));
  const baseUrl = (): string => {
    const server = checkEndpoint(endpoint ?? awsEndpoint(region));
    if (!inHost) return `${server}/${bucket}`;
    // delta-rs expects such an endpoint to name the bucket already.
    return endpoint?.includes(`://${bucket}.`) ? server : server.replace("://", `://${bucket}.`);
  };
  const base = baseUrl();
  let current = base;
  let needsMd5 = false;
  const sign = settings.anonymous ? undefined : s3Signer(settings);
  const sentWith = new WeakMap<object, { region: string; hasMd5: boolean }>();

  const service: Service = {
    signsTime: sign !== undefined,
    canRenew: sign !== undefined && settings.accessKeyId === undefined,
    async authorize(request, headers, signing) {
      const url = current + request.url.slice(base.length);
      sentWith.set(request, { region, hasMd5: needsMd5 });
      if (settings.requestPayer) headers.set("x-amz-request-payer", "requester");
      if (needsMd5 && request.method === "PUT" && request.body) headers.set("content-md5", toBase64(md5(request.body)));
      await sign?.(region, { ...request, url }, headers, signing);
      return url;
    },
    errorCode: (reply) => errorOf(reply)?.Code,
    adapt(reply) {
      const sent = sentWith.get(reply.request);
      // A request to the wrong region is answered with the right one.
      const actual = reply.headers.get("x-amz-bucket-region") ?? errorOf(reply)?.Region ?? "";
      if (reply.status < 500 && reply.status !== 404 && REGION.test(actual) && actual !== sent?.region) {
        region = actual;
        current = baseUrl();
        return true;
      }
      // A bucket with Object Lock takes no content without a checksum.
      const wantsChecksum = reply.request.method === "PUT" && /^(InvalidRequest|MissingContentMD5)$/.test(reply.code);
      needsMd5 ||= wantsChecksum;
      return wantsChecksum && !sent?.hasMd5;
    },
    shouldRetry(reply) {
      // Completing an upload can fail after its 200 has been sent.
      if (reply.ok) return reply.request.method === "POST" && errorOf(reply) !== undefined;
      // A 409 means that another write of the key was under way, not that it succeeded.
      return reply.status === 409 || reply.code === "RequestTimeout";
    },
  };
  return { base, service };
}
