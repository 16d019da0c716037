// The checksums that object stores ask for.

import type { Bytes } from "./exchange.js";

export function fromBase64(text: string): Bytes {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

export async function sha256Of(bytes: Bytes): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
}

/** For each byte, the low and then the high half of its remainder. */
let crcTable: Int32Array | undefined;

function newCrcTable(): Int32Array {
  const table = new Int32Array(512);
  for (let byte = 0; byte < 256; byte++) {
    let crc = BigInt(byte);
    for (let bit = 0; bit < 8; bit++) crc = (crc >> 1n) ^ (crc & 1n ? 0x9a6c9329ac4bc9b5n : 0n);
    table.set([Number(crc & 0xffffffffn), Number(crc >> 32n)], 2 * byte);
  }
  return table;
}

/** CRC-64/NVME, big-endian. */
export function crc64Of(bytes: Uint8Array): Uint8Array {
  const table = (crcTable ??= newCrcTable());
  let [low, high] = [-1, -1];
  for (let i = 0; i < bytes.length; i++) {
    const entry = 2 * ((low ^ bytes[i]) & 0xff);
    low = ((low >>> 8) | (high << 24)) ^ table[entry];
    high = (high >>> 8) ^ table[entry + 1];
  }
  const digest = new DataView(new ArrayBuffer(8));
  digest.setInt32(0, ~high);
  digest.setInt32(4, ~low);
  return new Uint8Array(digest.buffer);
}
