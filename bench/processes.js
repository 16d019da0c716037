// Each engine runs in a process of its own, which takes one JSON request a line and answers with one.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { python } from "../scripts/setup-peers.js";

export const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

/** `before` is a command to run it under, and `flags` are for the interpreter. */
export function start(script, { before = [], flags = [] } = {}) {
  const interpreter = script.endsWith(".py") ? [python, "-u"] : [process.execPath, ...process.execArgv, "--expose-gc"];
  const [command, ...args] = [...before, ...interpreter, ...flags, beside(script)];
  const child = spawn(command, args, { stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(child, "exit");
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(request) {
      child.stdin.write(`${JSON.stringify(request)}\n`);
      const { done, value } = await lines.next();
      if (done) throw new Error(`${script} failed on ${JSON.stringify(request)}`);
      return JSON.parse(value);
    },
    async stop() {
      child.stdin.end();
      await exited;
    },
  };
}

/** Asks a new process one thing. */
export async function askOnce(script, request) {
  const child = start(script);
  try {
    return await child.ask(request);
  } finally {
    await child.stop();
  }
}
