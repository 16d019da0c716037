// What the scripts that store a release's samples share.
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../build/files.js";

/** A pipeline's ledger holds each file's time, which git does not keep, so the tests set it again. */
export const DELIVERED = new Date("2026-01-01T00:00:00Z");

/** Makes testdata/released/VERSION/NAME, for the version of that checkout. */
export function newSampleFolder(name, checkout = root) {
  const { version } = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8"));
  const folder = join(root, "testdata/released", version, name);
  if (existsSync(folder)) throw new Error(`The sample ${name} of ${version} is already stored, and must never change.`);
  mkdirSync(folder, { recursive: true });
  return folder;
}
