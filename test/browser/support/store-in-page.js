// Lets the tests of a store's contract, which run in Node, reach a store that lives in a page.

/** Runs in the page. Bytes travel as base64, and an upload or a listing as what stands for it. */
async function invoke([id, method, args, base64]) {
  const { objects } = globalThis;
  try {
    const bytes = base64 === undefined ? undefined : Uint8Array.from(atob(base64), (unit) => unit.charCodeAt(0));
    // As a view into a larger buffer, which is cleared once the store has had it.
    const view = bytes && new Uint8Array(bytes.length + 2).subarray(1, -1);
    view?.set(bytes);
    const result = await objects[id][method](...args, ...(view ? [view] : []));
    view?.fill(0);
    if (method === "upload") return { value: objects.push(result) - 1 };
    if (method === "list") return { value: await Array.fromAsync(result) };
    if (method !== "read") return { value: result, buffered: objects[id].buffered };
    let text = "";
    for (let at = 0; at < result.length; at += 8192) text += String.fromCharCode(...result.subarray(at, at + 8192));
    return { value: btoa(text) };
  } catch ({ name, code, message }) {
    return { error: { name, code, message } };
  }
}

/** The store that the page keeps as `objects[0]`. */
export function storeInPage(page) {
  async function send(id, method, args, bytes) {
    const reply = await page.evaluate(invoke, [id, method, args, bytes && Buffer.from(bytes).toString("base64")]);
    if (reply.error) throw Object.assign(new Error(), reply.error);
    return reply;
  }
  const call = async (...request) => (await send(0, ...request)).value;
  return {
    read: async (...args) => Buffer.from(await call("read", args), "base64"),
    stat: (path) => call("stat", [path]),
    async *list(...args) {
      yield* await call("list", args);
    },
    listFolders: (folder) => call("listFolders", [folder]),
    create: (path, bytes) => call("create", [path], bytes),
    put: (path, bytes) => call("put", [path], bytes),
    delete: (path) => call("delete", [path]),
    deleteEmptyFolder: (path) => call("deleteEmptyFolder", [path]),
    upload(path) {
      const id = call("upload", [path]);
      const step = (method) => async (bytes) =>
        void (upload.buffered = (await send(await id, method, [], bytes)).buffered);
      const upload = { buffered: 0, write: step("write"), finish: step("finish"), abort: step("abort") };
      return upload;
    },
  };
}
