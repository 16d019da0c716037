// Where Cloudflare Workers differ from other runtimes in more than an API, which a platform.ts could replace.

export const IS_CLOUDFLARE_WORKER = "WebSocketPair" in globalThis;

/** A limit on buffered bytes that suits a server, cut down for a Worker, which has 128 MB in all. */
export function memoryBudget(bytes: number): number {
  return IS_CLOUDFLARE_WORKER ? bytes / 8 : bytes;
}
