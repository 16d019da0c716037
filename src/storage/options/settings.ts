// What can be set on a store.

import { UsageError } from "../../../common/errors.js";

export type Cloud = "s3" | "azure" | "gcs";

/** S3 keys, in the shape that the AWS SDK's credential providers give. */
export interface S3Credentials {
  /** The key's public half, which goes with each request. */
  readonly accessKeyId: string;
  /** The key's secret half, which signs requests and is never sent. */
  readonly secretAccessKey: string;
  /** Only temporary credentials have one. */
  readonly sessionToken?: string;
  /** New keys are asked for five minutes before this. */
  readonly expiration?: Date;
}

/** Each store uses the options that concern it, so one set can serve tables in several stores. */
export interface StorageSettings {
  /** Local disk: false skips syncing, so a power cut may lose or damage recent commits. */
  readonly sync?: boolean;

  /** The address of a compatible service or emulator. For Azure, it includes the account. */
  readonly endpoint?: string;
  /** Sends no credentials, for public data. */
  readonly anonymous?: boolean;
  /** How long a request may go without progress. 30,000 by default. */
  readonly timeoutMs?: number;
  /** How often a failed request is repeated. 7 by default. */
  readonly maxRetries?: number;
  /** Azure, GCS, HTTP: a bearer token, or a function that gives a current one for each request. */
  readonly token?: string | (() => string | Promise<string>);
  /** Sent with every request. */
  readonly headers?: Readonly<Record<string, string>>;
  /** Makes every request, in place of the runtime's own HTTP client. */
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** Node: an http:// or https:// proxy. Default: `HTTPS_PROXY` or `HTTP_PROXY`. */
  readonly proxyUrl?: string;
  /** Node: the hosts to reach without a proxy, in the form of `NO_PROXY`. */
  readonly proxyExcludes?: string;
  /** Node: more certificate authorities to trust, as PEM text. */
  readonly caCertificate?: string;

  /**
   * S3: the bucket's region. Default: `AWS_REGION`, `AWS_DEFAULT_REGION`, then "us-east-1". A wrong one is corrected.
   */
  readonly region?: string;
  /** S3: with `secretAccessKey`, the key to sign with. Default: `AWS_ACCESS_KEY_ID`, then the AWS SDK's chain. */
  readonly accessKeyId?: string;
  /** S3: the secret of `accessKeyId`. */
  readonly secretAccessKey?: string;
  /** S3: the token of temporary keys. To have them renewed, give `credentials` instead. */
  readonly sessionToken?: string;
  /** S3: gives keys. It is asked again shortly before their `expiration`, and when the server says they have expired. */
  readonly credentials?: () => S3Credentials | Promise<S3Credentials>;
  /** S3: a profile of the shared AWS configuration. */
  readonly profile?: string;
  /** S3: puts the bucket in the host name. True by default on AWS, false with an `endpoint`. */
  readonly virtualHostedStyle?: boolean;
  /** S3: "AES256", "aws:kms" or "aws:kms:dsse". */
  readonly serverSideEncryption?: string;
  /** S3: the KMS key that encrypts the files written. By itself it implies "aws:kms". */
  readonly kmsKeyId?: string;
  /** S3: has the server check and store this checksum of each file written. */
  readonly checksumAlgorithm?: "sha256" | "crc64nvme";
  /** S3: accepts the charges of a requester-pays bucket. */
  readonly requestPayer?: boolean;
  /** S3: commits even if there are signs of a writer that locks through DynamoDB, which could replace the commit. */
  readonly allowLockingWriters?: boolean;

  /** Azure: the storage account of an az:// address. Default: `AZURE_STORAGE_ACCOUNT_NAME`. */
  readonly accountName?: string;
  /** Azure: the account's shared key, in base64. */
  readonly accountKey?: string;
  /** Azure: a shared access signature, or a function that gives a current one for each request. */
  readonly sasToken?: string | (() => string | Promise<string>);
  /** Azure: the account and its credentials in one text, as the portal gives it. */
  readonly connectionString?: string;
  /** Azure: the Microsoft Entra tenant of a service principal. It needs the package `@azure/identity`. */
  readonly tenantId?: string;
  /** Azure: a service principal's id. By itself it picks a managed identity. */
  readonly clientId?: string;
  /** Azure: the service principal's secret. */
  readonly clientSecret?: string;

  /** GCS: the JSON text of a service account's key. */
  readonly serviceAccountKey?: string;
  /** GCS: the file that holds such a key. */
  readonly serviceAccountPath?: string;
  /** GCS: the project that pays for requests to a requester-pays bucket. */
  readonly userProject?: string;

  /** Unity Catalog: the server's or workspace's address. Default: `UNITY_ENDPOINT` or `DATABRICKS_HOST`. */
  readonly unityEndpoint?: string;
  /** Unity Catalog: a bearer token, or a function that gives a current one for each request. */
  readonly unityToken?: string | (() => string | Promise<string>);
  /** Unity Catalog: a service principal's id, which signs in by OAuth. */
  readonly unityClientId?: string;
  /** Unity Catalog: that service principal's secret. */
  readonly unityClientSecret?: string;
  /** Unity Catalog: the tenant of a service principal that belongs to Microsoft Entra and not to Databricks. */
  readonly unityTenantId?: string;

  /** Glue: the address of an emulator or a private endpoint. Default: `AWS_ENDPOINT_URL_GLUE`, or the region's. */
  readonly glueEndpoint?: string;
  /** Glue: the id of the account whose catalog to use. Default: that of the credentials. */
  readonly glueCatalogId?: string;
}

/** Adds the settings that can be given only under delta-rs's option names. */
export interface StoreSettings extends StorageSettings {
  readonly allowHttp?: boolean;
  readonly allowInvalidCertificates?: boolean;
  readonly disableSystemCertificates?: boolean;
  readonly certificatePath?: string;
  readonly userAgent?: string;
  readonly contentType?: string;
  readonly maxConcurrency?: number;
  readonly retryTimeoutMs?: number;
  readonly firstBackoffMs?: number;
  readonly maxBackoffMs?: number;
  readonly backoffBase?: number;
  /** S3, Azure: the caller's own AES-256 key, in base64. */
  readonly encryptionKey?: string;
  /** Why the cloud's credential chain cannot do what the options ask. It matters only if the chain is needed. */
  readonly signInRefusal?: string;

  readonly unsignedPayload?: boolean;
  readonly bucketKeyEnabled?: boolean;
  readonly disableBulkDelete?: boolean;
  /** S3: the options configure a DynamoDB lock table. */
  readonly hasLockTable?: boolean;
  readonly roleArn?: string;
  readonly roleSessionName?: string;
  readonly stsEndpoint?: string;
  /** S3, Azure: the file that holds a workload's identity token. */
  readonly identityTokenFile?: string;

  readonly useEmulator?: boolean;
  readonly useFabricEndpoint?: boolean;
  readonly useAzureCli?: boolean;
  readonly credentialType?: string;
  readonly authorityHost?: string;
  readonly objectId?: string;
  readonly resourceId?: string;

  readonly unityAuthorityHost?: string;
}

const CREDENTIAL_SETTINGS: readonly string[] = [
  ...(["anonymous", "token", "signInRefusal", "accessKeyId", "secretAccessKey", "sessionToken"] as const),
  ...(["credentials", "profile", "roleArn", "identityTokenFile", "accountKey", "sasToken"] as const),
  ...(["connectionString", "tenantId", "clientId", "clientSecret", "useAzureCli", "credentialType"] as const),
  ...(["objectId", "resourceId", "serviceAccountKey", "serviceAccountPath"] as const),
] satisfies (keyof StoreSettings)[];

export function withoutCredentials(settings: StoreSettings): StoreSettings {
  return Object.fromEntries(Object.entries(settings).filter(([name]) => !CREDENTIAL_SETTINGS.includes(name)));
}

/** The settings that decide which servers' certificates are trusted. */
export const TLS_SETTINGS = [
  "caCertificate",
  "certificatePath",
  "disableSystemCertificates",
  "allowInvalidCertificates",
] as const;

export function invalidOption(message: string): UsageError {
  return new UsageError("INVALID_OPTION", message);
}
