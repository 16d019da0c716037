import { isJsonObject, type JsonObject } from "../../common/json.js";
import type { HttpReply } from "../storage/remote/exchange.js";

/** Undefined if the body is not a JSON object. */
export function jsonOf({ body }: HttpReply): JsonObject | undefined {
  try {
    const json: unknown = JSON.parse(new TextDecoder().decode(body));
    return isJsonObject(json) ? json : undefined;
  } catch {
    return undefined;
  }
}
