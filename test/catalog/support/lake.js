import { fileURLToPath, pathToFileURL } from "node:url";
import { DeltaTable, writeDelta } from "../../../src/index.js";
import { tempFolder } from "../../support/folders.js";
import { UnityServer } from "./unity-server.js";

export const NAME = "uc://main.d.t";

/** A stand-in catalog over a new folder. `through` may stand between the client and the server. */
export function newLake(through = (send) => send()) {
  const server = new UnityServer(pathToFileURL(tempFolder()).href);
  const fetch = (url, init) => through(() => server.fetch(url, init), { url, ...init });
  const storageOptions = {
    unityEndpoint: "http://127.0.0.1:1",
    fetch,
    sync: false,
    maxRetries: 2,
    init_backoff: "1ms",
  };
  return {
    server,
    storageOptions,
    open: (name = NAME) => DeltaTable.open(name, { storageOptions }),
    write: (rows, options, name = NAME) => writeDelta(name, rows, { storageOptions, ...options }),
    folderOf: (name = "main.d.t") => fileURLToPath(server.table(name).location),
  };
}
