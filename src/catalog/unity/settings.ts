// Which Unity Catalog to ask, and as whom: from the storage options, or else from Databricks' and delta-rs's variables.

import { checkStorageOptions, type StorageOptions } from "../../storage/options/parse.js";
import { invalidOption, type StoreSettings } from "../../storage/options/settings.js";
import { environmentVariable } from "../../storage/platform.js";
import { checkEndpoint } from "../../storage/remote/urls.js";

export const API_PATH = "/api/2.1/unity-catalog";

type Identity = Pick<
  StoreSettings,
  "unityToken" | "unityClientId" | "unityClientSecret" | "unityTenantId" | "unityAuthorityHost"
>;

export interface UnitySettings extends Identity {
  /** The server's address, without the path of its API. */
  readonly endpoint: string;
  /** How to make requests. It holds none of the store's credentials. */
  readonly network: StoreSettings;
}

const NETWORK_SETTINGS: readonly (keyof StoreSettings)[] = [
  ...(["fetch", "proxyUrl", "proxyExcludes", "allowHttp", "userAgent", "timeoutMs"] as const),
  ...(["caCertificate", "certificatePath", "disableSystemCertificates", "allowInvalidCertificates"] as const),
  ...(["maxRetries", "retryTimeoutMs", "firstBackoffMs", "maxBackoffMs", "backoffBase"] as const),
];

function serverOf(given: string): string {
  // Databricks' own tools take a bare host name.
  const url = checkEndpoint(given.includes("://") ? given.replace(/\/?\?o=\d+$/, "") : `https://${given}`);
  return url.endsWith(API_PATH) ? url.slice(0, -API_PATH.length) : url;
}

function variablesOf(prefix: string): Identity & { unityEndpoint: string | undefined } {
  const first = (...names: string[]): string | undefined =>
    names.map((name) => environmentVariable(`${prefix}_${name}`)).find((value) => value !== undefined);
  return {
    unityEndpoint: first("ENDPOINT", "WORKSPACE_URL", "HOST"),
    unityToken: first("TOKEN", "ACCESS_TOKEN"),
    unityClientId: first("CLIENT_ID"),
    unityClientSecret: first("CLIENT_SECRET"),
    unityTenantId: first("AUTHORITY_ID"),
    unityAuthorityHost: first("AUTHORITY_HOST"),
  };
}

export function unitySettings(options: StorageOptions | undefined): UnitySettings {
  const given = checkStorageOptions(options);
  const environments = [variablesOf("UNITY"), variablesOf("DATABRICKS")];
  const named = [given, ...environments].find(({ unityEndpoint }) => unityEndpoint)?.unityEndpoint;
  if (named === undefined) {
    throw invalidOption(
      "A uc:// table needs its catalog's address: set the storage option unityEndpoint, or DATABRICKS_HOST.",
    );
  }
  const endpoint = serverOf(named);
  // Credentials that the environment holds for one server never go to another.
  const usable = environments.filter(({ unityEndpoint }) => !unityEndpoint || serverOf(unityEndpoint) === endpoint);
  const { unityToken, unityClientId, unityClientSecret, unityTenantId, unityAuthorityHost }: Identity =
    [given, ...usable].find((source) => source.unityToken ?? source.unityClientId ?? source.unityClientSecret) ?? {};
  if (unityToken === undefined && (unityClientId === undefined) !== (unityClientSecret === undefined)) {
    throw invalidOption("A service principal needs the storage options unityClientId and unityClientSecret together.");
  }
  const network = Object.fromEntries(NETWORK_SETTINGS.map((name) => [name, given[name]]));
  return { endpoint, network, unityToken, unityClientId, unityClientSecret, unityTenantId, unityAuthorityHost };
}
