// A store whose calls are published on the tracing channel `deltalog:storage`.

import { isTraced, trace, type TraceEvent, traceItems } from "../../common/telemetry.js";
import type { Storage, Upload } from "../storage.js";

const tracedStores = new WeakMap<Storage, Storage>();

/** The store itself, unless somebody is listening. */
export function tracedIfHeard(storage: Storage): Storage {
  if (!isTraced("storage")) return storage;
  const traced = tracedStores.get(storage) ?? tracedStorage(storage);
  tracedStores.set(storage, traced);
  return traced;
}

function tracedStorage(storage: Storage): Storage {
  const { url } = storage;
  // A path that came from a URL in the log may end in a signature.
  const eventOf = (name: string, path: string): TraceEvent => ({ name, url: url + path.replace(/\?.*/s, "") });
  const call = <T>(name: string, path: string, work: () => Promise<T>, bytes?: number): Promise<T> =>
    trace("storage", eventOf(name, path), work, (result) => {
      const size = result instanceof Uint8Array ? result.length : bytes;
      return size === undefined ? {} : { bytes: size };
    });
  const list = storage.list?.bind(storage);
  const listFolders = storage.listFolders?.bind(storage);
  const deleteMany = storage.deleteMany?.bind(storage);
  const deleteEmptyFolder = storage.deleteEmptyFolder?.bind(storage);
  // `Required` makes the compiler ask for any method that `Storage` gains.
  const traced: { [Name in keyof Required<Storage>]: Storage[Name] } = {
    url,
    read: (path, ...rest) => call("read", path, () => storage.read(path, ...rest)),
    stat: (path) => call("stat", path, () => storage.stat(path)),
    create: (path, bytes) => call("create", path, () => storage.create(path, bytes), bytes.length),
    put: (path, bytes) => call("put", path, () => storage.put(path, bytes), bytes.length),
    delete: (path) => call("delete", path, () => storage.delete(path)),
    list: list && ((folder, options) => traceItems("storage", eventOf("list", folder), () => list(folder, options))),
    listFolders: listFolders && ((folder) => call("listFolders", folder, () => listFolders(folder))),
    deleteMany: deleteMany && ((paths, onDeleted) => call("deleteMany", "", () => deleteMany(paths, onDeleted))),
    deleteEmptyFolder: deleteEmptyFolder && ((path) => call("deleteEmptyFolder", path, () => deleteEmptyFolder(path))),
    upload(path): Upload {
      const upload = storage.upload(path);
      return {
        get buffered(): number {
          return upload.buffered;
        },
        write: (bytes) => call("upload.write", path, () => upload.write(bytes), bytes.length),
        finish: () => call("upload.finish", path, () => upload.finish()),
        abort: () => call("upload.abort", path, () => upload.abort()),
      };
    },
  };
  return traced;
}
