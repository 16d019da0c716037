import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
/** Keeps the browser from calling its vendor's services. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The browser that DELTALOG_CHROMIUM names, or the first one on PATH. */
export function findChromium() {
  const { DELTALOG_CHROMIUM, PATH = "" } = process.env;
  const onPath = NAMES.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name)));
  const found = (DELTALOG_CHROMIUM ? [DELTALOG_CHROMIUM] : onPath).find(isExecutable);
  if (found) return found;
  throw new Error("No Chromium found. Install it (apt-get install chromium), or set DELTALOG_CHROMIUM to its path.");
}

/** A headless Playwright browser with a new profile. The caller closes it. */
export function launchChromium() {
  return chromium.launch({ executablePath: findChromium(), args: FLAGS });
}

/** A browser context with its profile in a folder. Other contexts keep a site's files in memory. The caller closes it. */
export function launchChromiumProfile(folder) {
  return chromium.launchPersistentContext(folder, { executablePath: findChromium(), args: FLAGS });
}
