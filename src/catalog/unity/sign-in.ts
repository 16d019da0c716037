// The bearer token for Unity Catalog: a given one, or one that a service principal obtains by OAuth.

import { StorageError } from "../../../common/errors.js";
import { StoreClient } from "../../storage/remote/client.js";
import { anonymous, type Authorizer, bearer, renewable, renewingBearer } from "../../storage/remote/credentials.js";
import { checkEndpoint, escapeComponent } from "../../storage/remote/urls.js";
import { jsonOf } from "../json-reply.js";
import type { UnitySettings } from "./settings.js";

/** Azure Databricks' application id in Microsoft Entra, which is the same for every customer. */
const AZURE_DATABRICKS = "2ff814a6-3304-4ab8-85cb-cd0e6f879c1d";

export function authorizerFor(settings: UnitySettings): Authorizer {
  const { unityToken, unityClientId: id, unityClientSecret: secret } = settings;
  if (unityToken !== undefined) return bearer(unityToken);
  if (id === undefined || secret === undefined) return anonymous;
  return renewingBearer(renewable(() => obtainToken(settings, id, secret)));
}

function tokenService({ endpoint, unityTenantId, unityAuthorityHost }: UnitySettings): { url: string; scope: string } {
  if (unityTenantId === undefined) return { url: `${endpoint}/oidc/v1/token`, scope: "all-apis" };
  const authority = checkEndpoint(unityAuthorityHost ?? "https://login.microsoftonline.com");
  return {
    url: `${authority}/${escapeComponent(unityTenantId)}/oauth2/v2.0/token`,
    scope: `${AZURE_DATABRICKS}/.default`,
  };
}

async function obtainToken(
  settings: UnitySettings,
  id: string,
  secret: string,
): Promise<{ value: string; expiresAt: number }> {
  const { url, scope } = tokenService(settings);
  const form = new URLSearchParams({ grant_type: "client_credentials", scope, client_id: id, client_secret: secret });
  const reply = await new StoreClient(url, anonymous, settings.network).send({
    method: "POST",
    action: "sign in at",
    path: "",
    url,
    headers: { "content-type": "application/x-www-form-urlencoded", accept: "application/json" },
    body: new TextEncoder().encode(form.toString()),
  });
  const { access_token: value, expires_in: seconds } = jsonOf(reply) ?? {};
  if (reply.ok && typeof value === "string") return { value, expiresAt: Date.now() + (Number(seconds) || 600) * 1000 };
  throw new StorageError(
    "ACCESS_DENIED",
    `${url} gave no token (status ${reply.status}). Check the service principal's id and secret.`,
  );
}
