// Frees downloaded buffers as soon as they have been used. V8 would otherwise collect its whole heap for every few
// megabytes of them, which takes longer than decoding them.

import { IS_CLOUDFLARE_WORKER } from "../../common/runtime.js";

/** Anything smaller is left to the garbage collector. */
const MIN_BYTES = 16 << 10;
const LARGE_BLOCK_BYTES = 31 << 20;

const disposable = new WeakSet<ArrayBufferLike>();
let closedPort: MessagePort | undefined;
let isKeepingMemory = false;

/** Allows `dispose` to free these bytes. Only for a buffer that has no other user than the one who receives it. */
export function markDisposable<B extends Uint8Array>(bytes: B): B {
  if (bytes.length >= MIN_BYTES && bytes.length === bytes.buffer.byteLength) disposable.add(bytes.buffer);
  return bytes;
}

/** Frees the bytes' whole buffer if it was marked, which empties every view of it. Other stores' bytes are left alone. */
export function dispose({ buffer }: Uint8Array): void {
  // A Worker may have no MessageChannel, and could not share one between requests.
  if (!disposable.delete(buffer) || IS_CLOUDFLARE_WORKER) return;
  // What is transferred through a closed port is dropped. Node 20 has no ArrayBuffer.transfer.
  if (!closedPort) (closedPort = new MessageChannel().port1).close();
  closedPort.postMessage(null, [buffer]);
}

/**
 * glibc gives freed memory back to the system, unless it is less than twice the largest block that it has freed so far,
 * up to 32 MiB. A long scan would pay page faults to get that memory again, so it first frees one large, untouched block.
 */
export function keepFreedMemory(): void {
  if (isKeepingMemory || IS_CLOUDFLARE_WORKER) return;
  isKeepingMemory = true;
  dispose(markDisposable(new Uint8Array(LARGE_BLOCK_BYTES)));
}
