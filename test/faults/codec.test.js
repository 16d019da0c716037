import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";

/** In a process of its own, where every instance of the codec can be made to trap in its next call. */
const PROGRAM = `
  import { DeltaTable, writeDelta } from ${JSON.stringify(new URL("../../dist/src/index.js", import.meta.url))};

  const { Instance, RuntimeError } = WebAssembly;
  let trapNext = false;
  WebAssembly.Instance = function (module, imports) {
    let trapped = false;
    const guard = (name, call) => (...args) => {
      // The Zstandard codec calls its two functions i and j.
      if (trapNext && /^((read|write)Parquet|compress|openPages|i|j)$/.test(name)) {
        trapNext = false;
        // The libraries keep state, which a trap may leave broken. The kernels keep none.
        trapped = name !== "compress" && name !== "openPages";
        throw new RuntimeError("unreachable");
      }
      if (trapped) throw new RuntimeError("unreachable");
      return call(...args);
    };
    const entries = Object.entries(new Instance(module, imports).exports);
    return { exports: Object.fromEntries(entries.map(([name, item]) => [name, typeof item === "function" ? guard(name, item) : item])) };
  };

  const [, compression] = process.argv;
  await writeDelta("memory://trap/t", [{ id: 1 }], { compression });
  const table = await DeltaTable.open("memory://trap/t");
  const write = async () => (await table.write([{ id: 2 }], { mode: "append", compression })).version;
  const read = async () => (await table.scan().toRows()).length;
  const outcomes = [];
  for (const operation of [write, read]) {
    trapNext = true;
    outcomes.push(await operation().catch((error) => error.code), await operation());
  }
  console.log(JSON.stringify(outcomes));
`;

test.each(["snappy", "zstd"])(
  "a trap in the codec is a typed error, commits nothing, and the next call works (%s)",
  async (compression) => {
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", PROGRAM, compression]);
    expect(JSON.parse(stdout)).toEqual(["PARQUET_ENCODING_FAILED", 1, "CORRUPT_PARQUET_FILE", 2]);
  },
);
