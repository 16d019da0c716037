// Everything that the stores need from Node. Browsers and Cloudflare Workers get platform.browser.ts instead.

import { readFile } from "node:fs/promises";
import { resolve, sep } from "node:path";
import { invalidLocation } from "./address.js";
import type { StorageLocation } from "../../log/storage.js";
import { LocalStorage } from "./local/disk.js";
import type { StoreSettings } from "./options/settings.js";
import type { Transport } from "./remote/exchange.js";

/** Where a path of this machine is. `host` is that of a file: URL. */
export function localLocation(path: string, host: string, sync: boolean): StorageLocation {
  const isRemote = host !== "" && host !== "localhost";
  if (sep === "/") {
    if (!isRemote) return { storage: new LocalStorage("file:///", "/", sync), path: resolve(path).slice(1) };
    throw invalidLocation(
      `The address file://${host}${path} names the host "${host}". An absolute path takes three slashes: file:///`,
    );
  }
  const native = isRemote ? `//${host}${path}` : path.replace(/^\/(?=[a-z]:)/i, "");
  const absolute = resolve(native).replaceAll("\\", "/").replace(/\/$/, "");
  const root = /^\/\/[^/]+\//.exec(absolute)?.[0] ?? "";
  return { storage: new LocalStorage(`file:${root || "///"}`, root, sync), path: absolute.slice(root.length) };
}

export function environmentVariable(name: string): string | undefined {
  const value = process.env[name];
  return value === "" ? undefined : value;
}

export function readTextFile(path: string): Promise<string> {
  return readFile(path, "utf8");
}

/** False on other runtimes, and once a program has replaced fetch or given it a proxy or certificates of its own. */
export function hasPlainNodeFetch(): boolean {
  if (!String(globalThis.fetch).includes("internal/deps/undici")) return false;
  const dispatcher: unknown = Reflect.get(globalThis, Symbol.for("undici.globalDispatcher.1"));
  if (typeof dispatcher !== "object" || dispatcher === null) return true;
  const key = Object.getOwnPropertySymbols(dispatcher).find(({ description }) => description === "options");
  const options: unknown = key && Reflect.get(dispatcher, key);
  return dispatcher.constructor.name === "Agent" && !Reflect.get(Object(options), "connect");
}

export async function loadNodeTransport(settings: StoreSettings): Promise<Transport> {
  return (await import("./node/transport.js")).nodeTransport(settings);
}
