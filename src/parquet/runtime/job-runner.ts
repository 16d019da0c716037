// Runs encode and decode jobs on the current thread, with an instance of parquet-wasm for those that need it.

import type { Column } from "../../../log/values/column.js";
import { MAX_KEPT_BYTES } from "../../wasm/heap.js";
import { useZstd } from "../../wasm/zstd.js";
import type { Crc32 } from "../format/pages.js";
import type { DecodeJob, Decompressors, ReadBlocking } from "../reading/decode-job.js";
import { decodeWithKernels } from "../reading/kernel-decoder.js";
import { decodeWithLibrary } from "../reading/library-decoder.js";
import { COMPRESSORS } from "../writing/compressor.js";
import { libraryCompressor } from "../writing/library-compressor.js";
import { type EncodeJob, type EncodedPages, encodePages } from "../writing/row-group.js";
import { createBindings } from "./bindings.generated.js";
import type { Library } from "./library-api.js";

export interface JobInputs {
  kernelDecode: DecodeJob;
  libraryDecode: DecodeJob;
  encode: EncodeJob;
}

export interface JobOutputs {
  kernelDecode: Column | undefined;
  libraryDecode: Column;
  encode: EncodedPages;
}

export type JobKind = keyof JobInputs;

/** The WebAssembly modules that are loaded only for the jobs that need them. Each ships as dist/NAME.wasm. */
export type ModuleName = "parquet" | "zstd";

export class JobRunner {
  /** @internal A module must be here before a job that uses it. Node's types alone do not know WebAssembly. */
  readonly modules = new Map<ModuleName, WebAssembly.Module>();
  private library: Library | undefined;
  private readonly jobs: { [K in JobKind]: (input: JobInputs[K]) => JobOutputs[K] };

  constructor(crc32: Crc32, decompressors: Decompressors, readBlocking?: ReadBlocking) {
    this.jobs = {
      kernelDecode: (job) => decodeWithKernels(job, { crc32, decompressors, readBlocking }),
      libraryDecode: (job) => this.withLibrary((library) => decodeWithLibrary(job, crc32, library)),
      encode: (job) => {
        const compress = COMPRESSORS[job.compression];
        if (compress) return encodePages(job, crc32, compress);
        return this.withLibrary((library) => encodePages(job, crc32, libraryCompressor(library, job.compression)));
      },
    };
  }

  run<K extends JobKind>(kind: K, input: JobInputs[K]): JobOutputs[K] {
    const zstd = this.modules.get("zstd");
    if (zstd) useZstd(zstd);
    return this.jobs[kind](input);
  }

  private withLibrary<T>(job: (library: Library) => T): T {
    const library = this.library ?? this.instantiate();
    // A job that throws may have trapped or leaked memory, so its instance is discarded and jobs need not clean up.
    this.library = undefined;
    const output = job(library);
    if (library.wasmMemory().buffer.byteLength <= MAX_KEPT_BYTES) this.library = library;
    return output;
  }

  private instantiate(): Library {
    const module = this.modules.get("parquet");
    if (!module) throw new Error("parquet-wasm has not been loaded");
    // scripts/build/parquet.js exports these names from the package.
    const library = createBindings() as Library;
    library.initSync({ module });
    return library;
  }
}
