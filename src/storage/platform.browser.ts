// What stands in for platform.ts in a browser and on Cloudflare Workers, where there is no disk and no environment.

import { UnsupportedError } from "../../common/errors.js";
import { invalidOption } from "./options/settings.js";
import type * as node from "./platform.js";

export const localLocation: typeof node.localLocation = (path) => {
  throw new UnsupportedError(
    "NO_LOCAL_DISK",
    `"${path}" is a local path, and this runtime has no disk. Give a full https:// or memory:// address, or a storage.`,
  );
};

export const environmentVariable: typeof node.environmentVariable = () => undefined;

export const readTextFile: typeof node.readTextFile = () => Promise.reject(new Error("this runtime has no disk"));

export const hasPlainNodeFetch: typeof node.hasPlainNodeFetch = () => false;

export const loadNodeTransport: typeof node.loadNodeTransport = () =>
  Promise.reject(invalidOption("The storage options for proxies and certificates work only in Node."));
