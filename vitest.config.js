import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** Suites that need more than Node, or much time. Each is a folder of test/ and has an npm script. */
const suites = ["interop", "stores", "browser", "package", "runtimes", "cluster"];
const slow = { testTimeout: 600_000, hookTimeout: 600_000 };
/** The tests' servers are on loopback, which this machine's proxy may not reach. */
const noProxy = [process.env.no_proxy ?? process.env.NO_PROXY, "127.0.0.1", "localhost"].filter(Boolean).join(",");

export default defineConfig({
  test: {
    globalSetup: "test/support/build.js",
    env: { no_proxy: noProxy },
    maxWorkers: Math.min(availableParallelism(), 8),
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["test/**/*.test.js"],
          exclude: [...suites.map((suite) => `test/${suite}/**`), "**/node_modules/**"],
          isolate: false,
        },
      },
      ...suites.map((name) => ({
        extends: true,
        test: { name, include: [`test/${name}/**/*.test.js`], fileParallelism: false, isolate: false, ...slow },
      })),
    ],
  },
});
