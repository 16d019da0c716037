// What each storage option means: our own names, and those of delta-rs and its object_store crate.

import type { Cloud, StorageSettings, StoreSettings } from "./settings.js";
import { aesKey, callable, choice, duration, factor, flag, FLAGS, headerSet, text } from "./values.js";
import { textOrFunction, type ValueKind, wholeNumber, words } from "./values.js";

export type OptionMeaning =
  | {
      readonly effect: "set";
      readonly setting: keyof StoreSettings;
      readonly kind: ValueKind;
      /** Of two names for one setting, the higher wins. */
      readonly priority: number;
      /** As an environment variable it is read where credentials are looked up, and not as a setting. */
      readonly isReadAtSignIn?: boolean;
    }
  | { readonly effect: "none" }
  /** Refused unless its value says "off". */
  | { readonly effect: "refuse"; readonly advice: string }
  /** The cloud's credential viaCredentialChain takes this only from the environment variable named, or not at all. */
  | { readonly effect: "viaCredentialChain"; readonly variable?: string };

type Names = Readonly<Record<string, OptionMeaning>>;

function sets(setting: keyof StoreSettings, kind = text, priority = 0): OptionMeaning {
  return { effect: "set", setting, kind, priority };
}

function setsCredential(setting: keyof StoreSettings, priority = 0): OptionMeaning {
  return { effect: "set", setting, kind: text, priority, isReadAtSignIn: true };
}

/** Names that tune what deltalog does not have, or ask for what always holds here. */
function ignored(...names: string[]): Names {
  return Object.fromEntries(names.map((name) => [name, { effect: "none" }]));
}

const viaCredentialChain = (variable?: string): OptionMeaning => ({ effect: "viaCredentialChain", variable });
const payer = words('true, false or "requester"', { ...FLAGS, requester: true });
const assumeRole: OptionMeaning = {
  effect: "refuse",
  advice: "Name the role in a profile, or pass the AWS SDK's fromTemporaryCredentials(...) as the option credentials.",
};

export const OWN_NAMES: Readonly<Record<keyof StorageSettings, OptionMeaning>> = {
  sync: sets("sync", flag),
  endpoint: sets("endpoint"),
  anonymous: sets("anonymous", flag),
  timeoutMs: sets("timeoutMs", wholeNumber(1), 2),
  maxRetries: sets("maxRetries", wholeNumber(0)),
  token: sets("token", textOrFunction),
  headers: sets("headers", headerSet),
  fetch: sets("fetch", callable),
  proxyUrl: sets("proxyUrl"),
  proxyExcludes: sets("proxyExcludes"),
  caCertificate: sets("caCertificate"),
  region: sets("region"),
  accessKeyId: sets("accessKeyId"),
  secretAccessKey: sets("secretAccessKey"),
  sessionToken: sets("sessionToken"),
  credentials: sets("credentials", callable),
  profile: sets("profile"),
  virtualHostedStyle: sets("virtualHostedStyle", flag),
  serverSideEncryption: sets("serverSideEncryption"),
  kmsKeyId: sets("kmsKeyId"),
  checksumAlgorithm: sets("checksumAlgorithm", choice("sha256", "crc64nvme")),
  requestPayer: sets("requestPayer", payer),
  allowLockingWriters: sets("allowLockingWriters", flag),
  accountName: sets("accountName"),
  accountKey: sets("accountKey"),
  sasToken: sets("sasToken", textOrFunction),
  connectionString: sets("connectionString"),
  tenantId: sets("tenantId"),
  clientId: sets("clientId"),
  clientSecret: sets("clientSecret"),
  serviceAccountKey: sets("serviceAccountKey"),
  serviceAccountPath: sets("serviceAccountPath"),
  userProject: sets("userProject"),
  unityEndpoint: sets("unityEndpoint"),
  unityToken: sets("unityToken", textOrFunction),
  unityClientId: sets("unityClientId"),
  unityClientSecret: sets("unityClientSecret"),
  unityTenantId: sets("unityTenantId"),
  glueEndpoint: sets("glueEndpoint"),
  glueCatalogId: sets("glueCatalogId"),
};

/** Behind "unity_" or "databricks_". */
const CATALOG_NAMES: Names = {
  workspace_url: OWN_NAMES.unityEndpoint,
  host: OWN_NAMES.unityEndpoint,
  access_token: OWN_NAMES.unityToken,
  token: OWN_NAMES.unityToken,
  client_id: OWN_NAMES.unityClientId,
  client_secret: OWN_NAMES.unityClientSecret,
  authority_id: OWN_NAMES.unityTenantId,
  authority_host: sets("unityAuthorityHost"),
  ...ignored("allow_http_url"),
};

/** For every remote store, or behind a cloud's prefix for that cloud alone. */
export const CLIENT_NAMES: Names = {
  skip_signature: OWN_NAMES.anonymous,
  allow_http: sets("allowHttp", flag),
  allow_invalid_certificates: sets("allowInvalidCertificates", flag),
  disable_system_certificates: sets("disableSystemCertificates", flag),
  default_content_type: sets("contentType"),
  proxy_url: OWN_NAMES.proxyUrl,
  proxy_excludes: OWN_NAMES.proxyExcludes,
  proxy_ca_certificate: OWN_NAMES.caCertificate,
  read_timeout: sets("timeoutMs", duration, 1),
  timeout: sets("timeoutMs", duration),
  user_agent: sets("userAgent"),
  ...ignored("connect_timeout", "pool_idle_timeout", "pool_max_idle_per_host", "randomize_addresses"),
  ...ignored("http1_only", "http2_only", "http2_max_frame_size"),
  ...ignored("http2_keep_alive_interval", "http2_keep_alive_timeout", "http2_keep_alive_while_idle"),
};

const concurrency = sets("maxConcurrency", wholeNumber(1));

/** For every store. These have no environment variables behind a cloud's prefix. */
export const GENERAL_NAMES: Names = {
  ...Object.fromEntries(
    Object.entries(CATALOG_NAMES).flatMap(([name, meaning]) => [
      [`unity_${name}`, meaning],
      [`databricks_${name}`, meaning],
    ]),
  ),
  workspace_url: CATALOG_NAMES.workspace_url,
  access_token: CATALOG_NAMES.access_token,
  allow_http_url: CATALOG_NAMES.allow_http_url,
  bearer_token: OWN_NAMES.token,
  retry_timeout: sets("retryTimeoutMs", duration),
  ...Object.fromEntries(
    ["", "backoff.", "backoff_config."].flatMap((group) => [
      [`${group}init_backoff`, sets("firstBackoffMs", duration)],
      [`${group}max_backoff`, sets("maxBackoffMs", duration)],
      [`${group}base`, sets("backoffBase", factor)],
    ]),
  ),
  max_concurrency: concurrency,
  concurrency_limit: concurrency,
  object_store_concurrency_limit: concurrency,
  certificate_path: sets("certificatePath"),
  ssl_cert_file: sets("certificatePath"),
  ...ignored("multi_threaded", "worker_threads", "thread_name", "enable_io", "enable_time"),
  ...ignored("allow_unsafe_rename", "mount_allow_unsafe_rename"),
};

const S3_NAMES: Names = {
  access_key_id: setsCredential("accessKeyId"),
  secret_access_key: setsCredential("secretAccessKey"),
  session_token: setsCredential("sessionToken"),
  token: setsCredential("sessionToken"),
  profile: setsCredential("profile"),
  role_arn: setsCredential("roleArn"),
  role_session_name: setsCredential("roleSessionName"),
  web_identity_token_file: setsCredential("identityTokenFile"),
  endpoint_url_sts: setsCredential("stsEndpoint"),
  container_credentials_relative_uri: viaCredentialChain("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"),
  container_credentials_full_uri: viaCredentialChain("AWS_CONTAINER_CREDENTIALS_FULL_URI"),
  container_authorization_token_file: viaCredentialChain("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
  metadata_endpoint: viaCredentialChain("AWS_EC2_METADATA_SERVICE_ENDPOINT"),
  ec2_metadata_disabled: viaCredentialChain("AWS_EC2_METADATA_DISABLED"),
  iam_role_arn: assumeRole,
  s3_assume_role_arn: assumeRole,
  region: OWN_NAMES.region,
  default_region: sets("region", text, -1),
  endpoint_url_glue: OWN_NAMES.glueEndpoint,
  endpoint_url_s3: sets("endpoint", text, 1),
  endpoint_url: OWN_NAMES.endpoint,
  endpoint: OWN_NAMES.endpoint,
  virtual_hosted_style_request: OWN_NAMES.virtualHostedStyle,
  s3_addressing_style: sets(
    "virtualHostedStyle",
    words("path, virtual or auto", { path: false, virtual: true, auto: null }),
    -1,
  ),
  s3_express: { effect: "refuse", advice: "Keep the table in a general purpose bucket." },
  unsigned_payload: sets("unsignedPayload", flag),
  checksum_algorithm: OWN_NAMES.checksumAlgorithm,
  request_payer: OWN_NAMES.requestPayer,
  disable_bulk_delete: sets("disableBulkDelete", flag),
  server_side_encryption: OWN_NAMES.serverSideEncryption,
  sse_kms_key_id: OWN_NAMES.kmsKeyId,
  sse_bucket_key_enabled: sets("bucketKeyEnabled", flag),
  sse_customer_key_base64: sets("encryptionKey", aesKey),
  s3_locking_provider: sets("hasLockTable", {
    expected: "text",
    parse: (value) => /^dynamodb$/i.test(String(value)) || null,
  }),
  ...ignored("delta_dynamo_table_name", "delta_dynamo_billing_mode", "delta_dynamo_max_elapsed_request_time"),
  ...ignored("endpoint_url_dynamodb", "region_dynamodb"),
  ...ignored("access_key_id_dynamodb", "secret_access_key_dynamodb", "session_token_dynamodb"),
  ...ignored("bucket", "bucket_name", "conditional_put", "copy_if_not_exists", "disable_tagging"),
  ...ignored("imdsv1_fallback", "ec2_metadata_timeout", "force_credential_load"),
  ...ignored("iam_role_session_name", "s3_role_session_name", "s3_allow_unsafe_rename"),
  ...ignored("s3_pool_idle_timeout_seconds", "sts_pool_idle_timeout_seconds", "s3_get_internal_server_error_retries"),
};

const AZURE_NAMES: Names = {
  storage_account_name: OWN_NAMES.accountName,
  storage_account: sets("accountName", text, -1),
  storage_account_key: OWN_NAMES.accountKey,
  storage_access_key: OWN_NAMES.accountKey,
  storage_master_key: OWN_NAMES.accountKey,
  storage_key: OWN_NAMES.accountKey,
  storage_sas_token: OWN_NAMES.sasToken,
  storage_sas_key: OWN_NAMES.sasToken,
  storage_token: OWN_NAMES.token,
  storage_connection_string: OWN_NAMES.connectionString,
  storage_use_emulator: sets("useEmulator", flag),
  storage_encryption_key: sets("encryptionKey", aesKey),
  ...Object.fromEntries(
    ["storage_", ""].flatMap((group) => [
      [`${group}endpoint`, OWN_NAMES.endpoint],
      [`${group}client_id`, OWN_NAMES.clientId],
      [`${group}client_secret`, OWN_NAMES.clientSecret],
      [`${group}tenant_id`, OWN_NAMES.tenantId],
      [`${group}authority_id`, OWN_NAMES.tenantId],
      [`${group}authority_host`, sets("authorityHost")],
    ]),
  ),
  object_id: sets("objectId"),
  msi_resource_id: sets("resourceId"),
  federated_token_file: sets("identityTokenFile"),
  use_azure_cli: sets("useAzureCli", flag),
  use_fabric_endpoint: sets("useFabricEndpoint", flag),
  credential_type: sets(
    "credentialType",
    choice(
      ...["auto", "bearer_token", "access_key", "sas_token"],
      ...["client_secret", "workload_identity", "azure_cli", "managed_identity"],
    ),
  ),
  msi_endpoint: viaCredentialChain("IDENTITY_ENDPOINT"),
  identity_endpoint: viaCredentialChain("IDENTITY_ENDPOINT"),
  fabric_token_service_url: viaCredentialChain(),
  ...ignored("fabric_workload_host", "fabric_session_token", "fabric_cluster_identifier"),
  ...ignored("container_name", "disable_tagging"),
};

const GCS_NAMES: Names = {
  service_account: OWN_NAMES.serviceAccountPath,
  service_account_path: OWN_NAMES.serviceAccountPath,
  service_account_key: OWN_NAMES.serviceAccountKey,
  application_credentials: setsCredential("serviceAccountPath", -1),
  bearer_token: OWN_NAMES.token,
  base_url: OWN_NAMES.endpoint,
  ...ignored("bucket", "bucket_name"),
};

/** Each name is an option with or without the prefix, and with it, in capitals, an environment variable. */
export const CLOUD_NAMES: Readonly<Record<Cloud, { readonly prefix: string; readonly names: Names }>> = {
  s3: { prefix: "aws_", names: S3_NAMES },
  azure: { prefix: "azure_", names: AZURE_NAMES },
  gcs: { prefix: "google_", names: GCS_NAMES },
};
