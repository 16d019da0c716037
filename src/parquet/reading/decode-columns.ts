// Splits columns into decode jobs for the thread pool. Each job tries the kernels first, then parquet-wasm.

import type { Column, StructColumn } from "../../../log/values/column.js";
import type { Allocate } from "../../wasm/arrays.js";
import { Codec } from "../format/constants.js";
import { decompressors } from "../platform.js";
import { isSaturated, type Job, runJob } from "../runtime/pool.js";
import { type DecodeJob, type LeafPages, leavesRead, totalBytes, totalLength } from "./decode-job.js";
import { isKernelCodec } from "./kernel-pages.js";

/** A job takes columns until it has this many decoded bytes. */
const JOB_BYTES = 2 << 20;
/** The same while all threads have work, when smaller jobs would only cost more messages. */
const SATURATED_JOB_BYTES = 12 << 20;
/** Larger jobs would block the event loop. parquet-wasm's limit is lower, as it also compiles on first use. */
const LONG_BYTES = { kernelDecode: 24 << 20, libraryDecode: 4 << 20 } as const;

/** Gives the same chunks with their pages in memory. */
type FetchPages = (chunks: readonly LeafPages[]) => Promise<LeafPages[]>;

/** Returns a struct column that is nested like `whole.shape`. Chunks that are on disk need `fetchPages`. */
export async function decodeColumns(whole: DecodeJob, fetchPages?: FetchPages): Promise<StructColumn> {
  const jobBytes = isSaturated() ? SATURATED_JOB_BYTES : JOB_BYTES;
  const jobs = workIn(whole, whole.chunks) < jobBytes ? [whole] : splitByColumns(whole, jobBytes);
  // Every job's shape is a part of the root group, so it decodes to a struct.
  const parts = (await Promise.all(jobs.map((job) => decode(job, fetchPages)))) as StructColumn[];
  const length = whole.picked?.length ?? whole.rows;
  return { layout: "struct", length, validity: null, children: parts.flatMap(({ children }) => children) };
}

/** The decoded size of the chunks' wanted rows. Picking a few rows still takes decompressing their pages. */
function workIn({ rows, picked }: DecodeJob, chunks: readonly LeafPages[]): number {
  const bytes = totalBytes(chunks);
  if (!picked) return bytes;
  const stored = chunks.reduce(
    (sum, { onDisk }) => sum + (onDisk ? totalLength(onDisk.ranges) : 0),
    storedBytes(chunks),
  );
  return Math.min(bytes, (bytes * picked.length) / rows + 3 * stored);
}

function storedBytes(chunks: readonly LeafPages[]): number {
  let bytes = 0;
  // A copy of a page is padded to a multiple of 8 bytes.
  for (const { pages } of chunks) for (const { length } of pages) bytes += length + 8;
  return bytes;
}

function splitByColumns(whole: DecodeJob, jobBytes: number): DecodeJob[] {
  const { shape, chunks, rows, picked } = whole;
  const jobs: DecodeJob[] = [];
  let [firstChild, firstLeaf, leaves, bytes] = [0, 0, 0, 0];
  shape.children.forEach((child, i) => {
    for (let left = leavesRead(child).length; left > 0; left--) bytes += workIn(whole, [chunks[leaves++]]);
    if (bytes < jobBytes && leaves < chunks.length) return;
    const children = shape.children.slice(firstChild, i + 1);
    jobs.push({ shape: { ...shape, children }, chunks: chunks.slice(firstLeaf, leaves), rows, picked });
    [firstChild, firstLeaf, bytes] = [i + 1, leaves, 0];
  });
  return jobs;
}

async function decode(input: DecodeJob, fetchPages?: FetchPages): Promise<Column> {
  const suitsKernels = input.chunks.every(({ codec }) => isKernelCodec(codec, decompressors));
  const column = suitsKernels && (await runJob(jobOf("kernelDecode", input)));
  if (column) return column;
  if (fetchPages && input.chunks.some(({ onDisk }) => onDisk)) {
    return decode({ ...input, chunks: await fetchPages(input.chunks) });
  }
  return runJob(jobOf("libraryDecode", input));
}

function jobOf<K extends keyof typeof LONG_BYTES>(kind: K, input: DecodeJob): Job<K> {
  const { chunks } = input;
  const bytes = kind === "kernelDecode" ? workIn(input, chunks) : totalBytes(chunks);
  const inputBytes = storedBytes(chunks) + (input.picked?.byteLength ?? 0);
  return {
    kind,
    modules: kind === "libraryDecode" ? ["parquet"] : chunks.some(({ codec }) => codec === Codec.zstd) ? ["zstd"] : [],
    bytes,
    isLong: bytes > LONG_BYTES[kind],
    inputBytes,
    input,
    copy: (allocate) => copyJob(input, allocate),
  };
}

function copyJob({ shape, chunks, rows, picked }: DecodeJob, allocate: Allocate): DecodeJob {
  const copies: LeafPages[] = [];
  for (const { codec, values, skip, bytes, pages, onDisk } of chunks) {
    const copied: Uint8Array[] = [];
    for (const page of pages) copied[copied.push(allocate(Uint8Array, page.length)) - 1].set(page);
    copies.push({ codec, values, skip, bytes, pages: copied, onDisk });
  }
  const own = picked && allocate(Uint32Array, picked.length);
  if (picked) own?.set(picked);
  return { shape, chunks: copies, rows, picked: own };
}
