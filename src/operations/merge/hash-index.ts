// Finds, for each probe, the entries that have its hash.

import { yieldToEventLoop } from "../../../common/concurrency.js";

export interface Pairs {
  readonly probes: Uint32Array;
  readonly entries: Uint32Array;
}

/** Where a search stands: the probe, and the entry to look at next, plus one (0: the start of its chain). */
interface Cursor {
  probe: number;
  link: number;
}

const ENTRIES_AT_ONCE = 1 << 16;
const SPREAD = 0x9e3779b1 | 0;

const bitsFor = (count: number): number => Math.max(5, Math.ceil(Math.log2(count + 1)));

/** A large table costs a cache miss for each slot that is read, so the design is to read few. */
export class HashIndex {
  /** An open-addressed table of two words a slot: a hash, and the link to its first entry. A link is an entry plus one. */
  private readonly slots: Int32Array;
  private readonly shift: number;
  /** From each entry to the next with the same hash; 0 ends the chain. */
  private readonly links: Int32Array;
  /** A bit for the low bits of each hash. It is small enough to stay in the cache, and most probes stop here. */
  private readonly filter: Int32Array;
  private hasChains = false;

  private constructor(private readonly hashes: Int32Array) {
    const bits = bitsFor(1.5 * hashes.length);
    this.slots = new Int32Array(2 ** (bits + 1));
    this.shift = 32 - bits;
    this.links = new Int32Array(hashes.length);
    this.filter = new Int32Array(2 ** (Math.min(30, bitsFor(8 * hashes.length)) - 5));
  }

  static async of(hashes: Int32Array): Promise<HashIndex> {
    const index = new HashIndex(hashes);
    // From the last entry to the first, so that each chain is in order.
    for (let end = hashes.length; end > 0; end -= ENTRIES_AT_ONCE) {
      index.insert(Math.max(0, end - ENTRIES_AT_ONCE), end);
      await yieldToEventLoop();
    }
    return index;
  }

  /** 1 for each entry whose hash another has too. */
  sharingHashes(): Uint8Array {
    const { links } = this;
    const mask = new Uint8Array(links.length);
    for (let entry = 0; entry < links.length; entry++) if (links[entry] !== 0) mask[entry] = mask[links[entry] - 1] = 1;
    return mask;
  }

  /** Takes out the entries marked 1, none of which may be the first with its hash. */
  remove(mask: Uint8Array): void {
    const { links } = this;
    for (let entry = links.length - 1; entry >= 0; entry--) {
      if (links[entry] !== 0 && mask[links[entry] - 1] === 1) links[entry] = links[links[entry] - 1];
    }
  }

  /** Every probe with every entry of the same hash, at most `limit` pairs at a time. Each chunk overwrites the last. */
  *candidates(hashes: Int32Array, limit: number): Generator<Pairs, void> {
    const probes = this.passing(hashes);
    const room = Math.min(limit, probes.length * this.hashes.length);
    const pairs = { probes: new Uint32Array(room), entries: new Uint32Array(room) };
    for (const cursor = { probe: 0, link: 0 }; room > 0 && cursor.probe < probes.length;) {
      const count = this.fill(pairs, hashes, probes, cursor);
      if (count > 0) yield { probes: pairs.probes.subarray(0, count), entries: pairs.entries.subarray(0, count) };
    }
  }

  private insert(start: number, end: number): void {
    const { slots, links, hashes, filter } = this;
    for (let entry = end - 1; entry >= start; entry--) {
      const hash = hashes[entry];
      const at = this.slotOf(hash);
      if (slots[at + 1] !== 0) {
        links[entry] = slots[at + 1];
        this.hasChains = true;
      }
      slots[at] = hash;
      slots[at + 1] = entry + 1;
      filter[(hash >>> 5) & (filter.length - 1)] |= 1 << (hash & 31);
    }
  }

  /** The slot that has the hash, or else the free one where it belongs. */
  private slotOf(hash: number): number {
    const { slots } = this;
    let at = (Math.imul(hash, SPREAD) >>> this.shift) << 1;
    while (slots[at + 1] !== 0 && slots[at] !== hash) at = (at + 2) & (slots.length - 1);
    return at;
  }

  private passing(hashes: Int32Array): Uint32Array {
    const { filter } = this;
    const probes = new Uint32Array(hashes.length);
    let count = 0;
    for (let probe = 0; probe < hashes.length; probe++) {
      probes[count] = probe;
      count += (filter[(hashes[probe] >>> 5) & (filter.length - 1)] >>> (hashes[probe] & 31)) & 1;
    }
    return probes.subarray(0, count);
  }

  private fill(pairs: Pairs, hashes: Int32Array, probes: Uint32Array, cursor: Cursor): number {
    const { slots, links, hasChains } = this;
    let count = 0;
    let link = cursor.link;
    for (let probe = cursor.probe; probe < probes.length; probe++) {
      for (link ||= slots[this.slotOf(hashes[probes[probe]]) + 1]; link !== 0; link = hasChains ? links[link - 1] : 0) {
        if (count === pairs.probes.length) {
          cursor.probe = probe;
          cursor.link = link;
          return count;
        }
        pairs.probes[count] = probes[probe];
        pairs.entries[count++] = link - 1;
      }
    }
    cursor.probe = probes.length;
    return count;
  }
}
