// Splits a table's address. The URL class would take a "#" for a fragment, and quote credentials in its errors.

import { UsageError } from "../../common/errors.js";

/** scheme://authority/path?query */
export interface StoreAddress {
  readonly scheme: string;
  readonly authority: string;
  /** Unescaped. */
  readonly path: string;
  readonly query: string;
}

/** A scheme has two letters or more, which tells it from a Windows drive. Hadoop writes "file:/path". */
const ADDRESS = /^([a-z][a-z\d+.-]+):(?:\/\/([^/?]*)|(?=\/))(.*)$/is;

/** A "%" that starts no escape stands for itself, as in s3://bucket/50%. */
export function decodeLeniently(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

/** Undefined for a plain path. */
export function parseAddress(text: string): StoreAddress | undefined {
  const match = ADDRESS.exec(text);
  if (!match) return undefined;
  const scheme = match[1].toLowerCase();
  const [path, ...query] = scheme === "file" ? [match[3]] : match[3].split("?");
  return { scheme, authority: match.at(2) ?? "", path: decodeLeniently(path), query: query.join("?") };
}

/** The schemes under which a table is found by its name. */
export const CATALOG_SCHEMES = ["uc", "glue"];

/** Undefined for a location that names a folder. */
export function catalogAddress(text: string): StoreAddress | undefined {
  const address = parseAddress(text);
  return address && CATALOG_SCHEMES.includes(address.scheme) ? address : undefined;
}

export function invalidLocation(message: string): UsageError {
  return new UsageError("INVALID_LOCATION", message);
}
