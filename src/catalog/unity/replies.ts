// The parts of Unity Catalog's replies that we use, in the Delta API's spelling and in the older API's.

import { isJsonObject } from "../../../common/json.js";
import type { HttpReply } from "../../storage/remote/exchange.js";
import { jsonOf } from "../json-reply.js";

export interface LoadedTable {
  readonly metadata: {
    readonly "table-type": string;
    readonly "table-uuid": string;
    readonly location: string;
    readonly properties?: Readonly<Partial<Record<string, string>>>;
  };
  readonly commits?: readonly {
    readonly version: number;
    readonly "file-name": string;
    readonly "file-size": number;
    readonly "file-modification-timestamp": number;
  }[];
  readonly "latest-table-version"?: number;
}

export interface VendedCredential {
  readonly prefix: string;
  readonly config?: Readonly<Partial<Record<string, string | null>>> | null;
  readonly "expiration-time-ms"?: number | null;
}

export interface VendedCredentials {
  readonly "storage-credentials"?: readonly VendedCredential[];
}

export interface StagingTable extends VendedCredentials {
  readonly "table-id": string;
  readonly location: string;
  readonly "required-protocol"?: Partial<Record<"reader-features" | "writer-features", readonly string[]>>;
  /** Null stands for any value. */
  readonly "required-properties"?: Readonly<Record<string, string | null>>;
}

export interface OlderTable {
  readonly name: string;
  readonly table_id: string;
  readonly table_type?: string;
  readonly data_source_format?: string | null;
  readonly storage_location?: string | null;
  readonly properties?: Readonly<Partial<Record<string, string>>> | null;
}

export interface OlderCredentials {
  readonly aws_temp_credentials?: Record<"access_key_id" | "secret_access_key" | "session_token", string> | null;
  readonly r2_temp_credentials?: OlderCredentials["aws_temp_credentials"];
  readonly azure_user_delegation_sas?: { readonly sas_token: string } | null;
  readonly azure_aad?: { readonly aad_token: string } | null;
  readonly gcp_oauth_token?: { readonly oauth_token: string } | null;
  readonly expiration_time?: number | null;
}

/** The name and the text of a refusal. */
export function refusalOf(reply: HttpReply): { type: string | undefined; message: string | undefined } {
  const json = jsonOf(reply);
  const { type = json?.error_code, message = json?.message } = isJsonObject(json?.error) ? json.error : {};
  return {
    type: typeof type === "string" ? type : undefined,
    message: typeof message === "string" ? message : undefined,
  };
}
