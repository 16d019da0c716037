// A worker thread's entry point. The build inlines it as a string, so that it starts however the package is bundled.

import { parentPort } from "node:worker_threads";
import { DeltaError, messageOf } from "../../common/errors.js";
import { readBlocking } from "../storage/local/blocking.js";
import { crc32, decompressors } from "./platform-zlib.js";
import { ValueRangeError } from "./reading/leaf-values.js";
import { JobRunner } from "./runtime/job-runner.js";
import { buffersOf, type ThreadMessage, type JobRequest } from "./runtime/messages.js";

const runner = new JobRunner(crc32, decompressors, readBlocking);

function send(reply: ThreadMessage, buffers: Iterable<ArrayBuffer> = []): void {
  parentPort?.postMessage(reply, [...buffers]);
}

parentPort?.on("message", ({ kind, input, inputBuffer, modules }: JobRequest) => {
  for (const [name, module] of modules) runner.modules.set(name, module);
  try {
    const output = runner.run(kind, input);
    send({ status: "done", output, inputBuffer }, buffersOf(output).add(inputBuffer));
  } catch (error) {
    if (error instanceof DeltaError) send({ status: "refused" });
    else send({ status: "failed", message: messageOf(error), outOfRange: error instanceof ValueRangeError });
  }
});
send({ status: "ready" });
