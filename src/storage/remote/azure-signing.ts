import { toBase64 } from "../../../common/bytes.js";
import { decodeLeniently } from "../address.js";
import { invalidOption, type StoreSettings } from "../options/settings.js";
import { entraTokens } from "./azure-identity.js";
import { anonymous, type Authorize, type Authorizer, bearer, currentToken, renewingBearer } from "./credentials.js";
import { fromBase64 } from "./digests.js";
import { escapeComponent } from "./urls.js";

const SIGNED_HEADERS = [
  ...["content-encoding", "content-language", "content-length", "content-md5", "content-type", "date"],
  ...["if-modified-since", "if-match", "if-none-match", "if-unmodified-since", "range"],
];

/** What the Shared Key scheme signs. An empty body has an empty length. */
function stringToSign(account: string, { method, url, body }: Parameters<Authorize>[0], headers: Headers): string {
  const { pathname, searchParams } = new URL(url);
  const query = new URLSearchParams(Array.from(searchParams, ([name, value]) => [name.toLowerCase(), value]));
  query.sort();
  const length = body?.length ? String(body.length) : "";
  return [
    method,
    ...SIGNED_HEADERS.map((name) => (name === "content-length" ? length : (headers.get(name) ?? ""))),
    // Headers iterate in order of their lower-case names.
    ...[...headers].filter(([name]) => name.startsWith("x-ms-")).map((pair) => pair.join(":")),
    `/${account}${pathname}`,
    ...[...query].map((pair) => pair.join(":")),
  ].join("\n");
}

function sharedKey(account: string | undefined, key: string): Authorize {
  if (account === undefined) throw invalidOption("An Azure account key needs the storage option accountName.");
  if (!/^(?:[a-z\d+/]{4})*[a-z\d+/]{2}[a-z\d+/=]{2}$/i.test(key)) {
    throw invalidOption("The Azure account key is not base64. Copy it again from the account's access keys.");
  }
  let imported: Promise<CryptoKey> | undefined;
  return async (request, headers) => {
    imported ??= crypto.subtle.importKey("raw", fromBase64(key), { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
    const text = new TextEncoder().encode(stringToSign(account, request, headers));
    const signature = new Uint8Array(await crypto.subtle.sign("HMAC", await imported, text));
    headers.set("authorization", `SharedKey ${account}:${toBase64(signature)}`);
    return request.url;
  };
}

/** The portal gives a SAS with its values escaped, and other tools without. A bare "+" would be read as a space. */
function sharedAccess(sasToken: NonNullable<StoreSettings["sasToken"]>): Authorizer {
  return {
    canRenew: typeof sasToken !== "string",
    async authorize({ url }): Promise<string> {
      const query = (await currentToken(sasToken))
        .trim()
        .replace(/^\?/, "")
        .replace(/=([^&]*)/g, (_, value: string) => `=${escapeComponent(decodeLeniently(value))}`);
      return `${url}${url.includes("?") ? "&" : "?"}${query}`;
    },
  };
}

export function azureAuthorizer(settings: StoreSettings): Authorizer {
  const { token, accountName, accountKey, sasToken, credentialType = "auto" } = settings;
  const isAllowed = (type: string): boolean => credentialType === "auto" || credentialType === type;
  if (settings.anonymous) return anonymous;
  if (token && isAllowed("bearer_token")) return bearer(token);
  if (accountKey && isAllowed("access_key")) return { authorize: sharedKey(accountName, accountKey) };
  if (sasToken && isAllowed("sas_token")) return sharedAccess(sasToken);
  if (["bearer_token", "access_key", "sas_token"].includes(credentialType)) {
    throw invalidOption(`The Azure credential type is ${credentialType}, and the storage options give none.`);
  }
  return renewingBearer(entraTokens(settings));
}
