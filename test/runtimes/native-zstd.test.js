import { expect, test } from "vitest";
import { root } from "../../scripts/build/files.js";
import { tool } from "./support/tools.js";

test.each([
  ["bun", ["--no-install"]],
  ["deno", ["run", "--allow-read", "--allow-env"]],
])("%s's own zstd reads whole frames, and leaves damaged ones to the WebAssembly codec", async (name, flags) => {
  const { stdout } = await tool(root, name, ...flags, "test/runtimes/support/native-zstd.js");
  expect(JSON.parse(stdout)).toEqual({
    whole: "read",
    twoFrames: expect.stringMatching(/^(read|left)$/),
    damaged: Array(10).fill("left"),
  });
});
