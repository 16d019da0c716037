import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { AwsV4Signer } from "aws4fetch";
import { hexOf } from "../../../common/bytes.js";
import { utf8 } from "../../../log/values/text.js";
import { importOptionalPeer } from "../optional-peer.js";
import { invalidOption, type S3Credentials, type StoreSettings } from "../options/settings.js";
import { environmentVariable } from "../platform.js";
import { type Authorize, type Renewable, renewable, setHeader } from "./credentials.js";
import { sha256Of } from "./digests.js";

export const S3_CREDENTIALS = ["anonymous", "accessKeyId", "credentials", "profile", "roleArn"] as const;

const EMPTY_BODY_HASH = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";

/** By their configuration, so that every table shares a chain's keys. */
const chains = new Map<string, Renewable<S3Credentials>>();

function renewableKeys(
  obtain: (isRefused: boolean) => S3Credentials | Promise<S3Credentials>,
): Renewable<S3Credentials> {
  return renewable(async (isRefused) => {
    const value: Partial<S3Credentials> | undefined = await obtain(isRefused);
    const { accessKeyId, secretAccessKey, sessionToken, expiration } = value ?? {};
    if (typeof accessKeyId !== "string" || typeof secretAccessKey !== "string") {
      throw invalidOption("The storage option credentials must give an accessKeyId and a secretAccessKey.");
    }
    const expiresAt = expiration ? new Date(expiration).getTime() : undefined;
    return { value: { accessKeyId, secretAccessKey, sessionToken }, expiresAt };
  });
}

function keysFromChain(settings: StoreSettings): Renewable<S3Credentials> {
  const { profile, roleArn, roleSessionName, identityTokenFile, stsEndpoint, region, signInRefusal } = settings;
  if (signInRefusal) throw invalidOption(signInRefusal);
  if (roleArn && !identityTokenFile && !environmentVariable("AWS_WEB_IDENTITY_TOKEN_FILE")) {
    throw invalidOption('The storage option "role_arn" needs "web_identity_token_file" too.');
  }
  const clientConfig = stsEndpoint ? { endpoint: stsEndpoint, region: region ?? "us-east-1" } : undefined;
  const init = { profile, roleArn, roleSessionName, webIdentityTokenFile: identityTokenFile, clientConfig };
  const key = JSON.stringify(init);
  const chain =
    chains.get(key) ??
    renewableKeys(async (isRefused) => {
      const { defaultProvider } = await importOptionalPeer<typeof import("@aws-sdk/credential-provider-node")>(
        "@aws-sdk/credential-provider-node",
        "Finding AWS credentials that are in neither storageOptions nor the environment",
      );
      // A new provider holds no old keys. After a refusal it also reads the shared files again.
      return defaultProvider({ ...init, ignoreCache: isRefused })();
    });
  chains.set(key, chain);
  return chain;
}

function keysFromEnvironment(): S3Credentials | undefined {
  const accessKeyId = environmentVariable("AWS_ACCESS_KEY_ID");
  const secretAccessKey = environmentVariable("AWS_SECRET_ACCESS_KEY");
  if (!accessKeyId || !secretAccessKey) return undefined;
  const sessionToken = environmentVariable("AWS_SESSION_TOKEN") ?? environmentVariable("AWS_TOKEN");
  return { accessKeyId, secretAccessKey, sessionToken };
}

function keySource(settings: StoreSettings): Renewable<S3Credentials> {
  const { accessKeyId, secretAccessKey, sessionToken, credentials, profile } = settings;
  if (credentials && accessKeyId) throw invalidOption("Give S3 the storage option credentials or keys, not both.");
  if (accessKeyId && secretAccessKey) return () => ({ accessKeyId, secretAccessKey, sessionToken });
  if (accessKeyId ?? secretAccessKey ?? sessionToken) {
    throw invalidOption("S3 needs the storage options accessKeyId and secretAccessKey together.");
  }
  if (credentials) return renewableKeys(() => credentials());
  return (refusedAt) => (profile ? undefined : keysFromEnvironment()) ?? keysFromChain(settings)(refusedAt);
}

/** The library hashes through Web Crypto, whose three calls for each request cost more than sending it. */
class Signer extends AwsV4Signer {
  override async signature(): Promise<string> {
    const scope = this.credentialString;
    const cacheKey = `${this.secretAccessKey},${scope}`;
    const key =
      this.cache.get(cacheKey) ??
      scope
        .split("/")
        .reduce((key, part) => hmac(sha256, key, utf8(part)), utf8(`AWS4${this.secretAccessKey}`))
        .slice().buffer;
    this.cache.set(cacheKey, key);
    const request = hexOf(sha256(utf8(await this.canonicalString())));
    return hexOf(hmac(sha256, new Uint8Array(key), utf8(`AWS4-HMAC-SHA256\n${this.datetime}\n${scope}\n${request}`)));
  }
}

/** Signature version 4. It covers the body, so the server refuses one that was damaged on the way. */
export function s3Signer(
  settings: StoreSettings,
  service = "s3",
): (region: string, ...request: Parameters<Authorize>) => Promise<void> {
  const currentKeys = keySource(settings);
  const cache = new Map<string, ArrayBuffer>();
  return async (region, { method, url, body }, headers, { now, refusedAt }) => {
    const { accessKeyId, secretAccessKey, sessionToken } = await currentKeys(refusedAt);
    // Set here first, as the signer's own error for a bad character would quote the value.
    setHeader(headers, "authorization", accessKeyId);
    if (sessionToken) setHeader(headers, "x-amz-security-token", sessionToken);
    if (settings.unsignedPayload) headers.set("x-amz-content-sha256", "UNSIGNED-PAYLOAD");
    else headers.set("x-amz-content-sha256", body ? hexOf(await sha256Of(body)) : EMPTY_BODY_HASH);
    if (cache.size > 16) cache.clear();
    const datetime = now.toISOString().replace(/[:-]|\.\d+/g, "");
    const keys = { accessKeyId, secretAccessKey };
    const signer = new Signer({ method, url, headers, ...keys, service, region, cache, datetime });
    headers.set("x-amz-date", datetime);
    headers.set("authorization", await signer.authHeader());
  };
}
