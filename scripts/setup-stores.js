// Installs the object-store emulators that test/stores starts, into a per-user cache. Needs Python 3 and Go.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const MOTO = "5.2.5";
const AZURITE = "3.35.0";
const FAKE_GCS = "1.56.1";

const cache = process.env.DELTALOG_CACHE ?? join(homedir(), ".cache", "deltalog");
const moto = join(cache, `moto-${MOTO}-s3-glue`);
const azurite = join(cache, `azurite-${AZURITE}`);
const fakeGcs = join(cache, `fake-gcs-server-${FAKE_GCS}`);

/** Where each emulator's program is, once installed. */
export const programs = {
  motoPython: join(moto, "bin", "python"),
  azurite: join(azurite, "node_modules", "azurite", "dist", "src", "blob", "main.js"),
  fakeGcs: join(fakeGcs, "fake-gcs-server"),
};

function run(folder, command, args, env = {}) {
  execFileSync(command, args, { cwd: folder, stdio: "inherit", env: { ...process.env, ...env } });
}

/** The marker is written last, so an interrupted install starts over. */
function installOnce(folder, install) {
  const marker = join(folder, ".installed");
  if (existsSync(marker)) return;
  console.log(`Installing ${folder}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  install();
  writeFileSync(marker, "");
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  installOnce(fakeGcs, () => {
    run(fakeGcs, "go", ["install", `github.com/fsouza/fake-gcs-server@v${FAKE_GCS}`], { GOBIN: fakeGcs });
  });
  installOnce(moto, () => {
    run(moto, "python3", ["-m", "venv", "."]);
    // The "server" extra would bring the dependencies of every other AWS service.
    run(moto, join(moto, "bin", "pip"), [
      "install",
      "--quiet",
      `moto[s3,glue]==${MOTO}`,
      "flask~=3.1",
      "flask-cors~=6.0",
    ]);
  });
  installOnce(azurite, () => {
    writeFileSync(join(azurite, "package.json"), '{ "private": true }\n');
    run(azurite, "npm", ["install", "--no-audit", "--no-fund", "--ignore-scripts", `azurite@${AZURITE}`]);
  });
}
