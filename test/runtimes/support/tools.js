// The tools that scripts/setup-runtimes.js installs, with their telemetry and update checks off.
import { execFile } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";
import { toolsFolder } from "../../../scripts/setup-runtimes.js";

/** Without what npm and vitest tell their children, which a user's project would not know. */
const inherited = Object.entries(process.env).filter(
  ([key]) => !/^(npm_config_local_prefix|NODE_PATH|NODE_ENV)$/i.test(key),
);

export const toolEnv = {
  ...Object.fromEntries(inherited),
  DO_NOT_TRACK: "1",
  NEXT_TELEMETRY_DISABLED: "1",
  NEXT_IGNORE_INCORRECT_LOCKFILE: "1",
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  // The banner is what checks for updates.
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_LOG_PATH: join(toolsFolder, "wrangler.log"),
  DENO_NO_UPDATE_CHECK: "1",
  npm_config_update_notifier: "false",
};

export const requireTool = createRequire(join(toolsFolder, "package.json"));
export const toolPath = (name) => join(toolsFolder, "node_modules/.bin", name);

/** Gives `{ stdout, stderr }`. */
export async function run(cwd, command, ...args) {
  try {
    return await promisify(execFile)(command, args, { cwd, env: toolEnv, maxBuffer: 2 ** 26 });
  } catch (error) {
    error.message += error.stdout;
    throw error;
  }
}

export const tool = (cwd, name, ...args) => run(cwd, toolPath(name), ...args);

/** A workerd on loopback with the R2 binding LAKE. The caller disposes of it. */
export function startMiniflare(options) {
  const { Miniflare } = requireTool("miniflare");
  return new Miniflare({ cf: false, host: "127.0.0.1", r2Buckets: ["LAKE"], ...options });
}
