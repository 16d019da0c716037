import { md5 } from "@noble/hashes/legacy.js";
import { toBase64 } from "../../../common/bytes.js";
import { invalidOption, type StoreSettings } from "../options/settings.js";
import { fromBase64 } from "./digests.js";

const HEADER = "x-amz-server-side-encryption";

export interface EncryptionHeaders {
  /** For the request that creates an object. */
  readonly create: Readonly<Record<string, string>>;
  /** For every other request that touches its content. */
  readonly access: Readonly<Record<string, string>>;
}

function methodOf({ serverSideEncryption, kmsKeyId, encryptionKey }: StoreSettings): string | undefined {
  return serverSideEncryption ?? (kmsKeyId && "aws:kms") ?? (encryptionKey && "sse-c");
}

/** The environment may complete the method of encryption that the options choose, but not bring in another. */
export function withoutConflictingEncryption(environment: StoreSettings, given: StoreSettings): StoreSettings {
  const [chosen, fromEnvironment] = [given, environment].map((settings) => methodOf(settings)?.replace(/:dsse$/, ""));
  if (chosen === undefined || chosen === fromEnvironment) return environment;
  return { ...environment, serverSideEncryption: undefined, kmsKeyId: undefined, encryptionKey: undefined };
}

export function s3Encryption(settings: StoreSettings): EncryptionHeaders {
  const { kmsKeyId, bucketKeyEnabled, encryptionKey } = settings;
  const method = methodOf(settings);
  if (method !== "sse-c") {
    const create = {
      ...(method && { [HEADER]: method }),
      ...(kmsKeyId && { [`${HEADER}-aws-kms-key-id`]: kmsKeyId }),
      ...(bucketKeyEnabled !== undefined && { [`${HEADER}-bucket-key-enabled`]: String(bucketKeyEnabled) }),
    };
    return { create, access: {} };
  }
  if (!encryptionKey) throw invalidOption('Encryption by "sse-c" needs the option "aws_sse_customer_key_base64".');
  const access = {
    [`${HEADER}-customer-algorithm`]: "AES256",
    [`${HEADER}-customer-key`]: encryptionKey,
    [`${HEADER}-customer-key-md5`]: toBase64(md5(fromBase64(encryptionKey))),
  };
  return { create: access, access };
}
