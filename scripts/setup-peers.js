// Installs the engines that deltalog is checked against, into a per-user cache outside the checkout.
//   node scripts/setup-peers.js            delta-rs, Spark, DuckDB, chdb, polars and file writers (needs Python 3.10+, Java 17 and Maven)
//   node scripts/setup-peers.js delta-rs   delta-rs alone (needs Python 3.10+)
// A part that is already installed at the pinned versions is left alone.
import { spawn } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

export const versions = {
  deltalake: "1.7.0",
  pyarrow: "26.0.1",
  deltaSpark: "4.4.1",
  pyspark: "4.2.0",
  chdb: "3.4.0",
  nodejsPolars: "0.25.2",
  duckdb: "1.5.5",
  polars: "2.2.0",
};

export const cacheFolder = process.env.DELTALOG_CACHE ?? join(homedir(), ".cache", "deltalog");
const venv = join(cacheFolder, "venv");
const pythonIn = (folder) => join(folder, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
export const python = pythonIn(venv);
/** The file writers live apart, since pyarrow starts slower and gives other values once it finds pandas. */
const writersVenv = join(cacheFolder, "writers");
export const writersPython = pythonIn(writersVenv);
const WRITERS = [
  "pandas==3.1.2",
  `polars==${versions.polars}`,
  `duckdb==${versions.duckdb}`,
  `pyarrow==${versions.pyarrow}`,
];
const SPREADSHEET_WRITERS = ["openpyxl==3.1.5", "xlsxwriter==3.2.9"];
/** DuckDB with its extensions, and without pandas and pyarrow, which it would load. */
const duckdbVenv = join(cacheFolder, "duckdb");
export const duckdbPython = pythonIn(duckdbVenv);
const DUCKDB_EXTENSIONS = ["delta", "httpfs", "tpch", "unity-catalog"];
export const jarFolder = join(cacheFolder, "jars");
const chdbFolder = join(cacheFolder, "chdb");
/** As NODE_PATH, it lets deltalog find chdb, which is too large to be a devDependency. */
export const chdbModules = join(chdbFolder, "node_modules");

export const polarsFolder = join(cacheFolder, "nodejs-polars");
/** Like chdb, it is too large to be a devDependency. */
export const polarsPackage = join(polarsFolder, "node_modules", "nodejs-polars");

export function run(command, args) {
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, { stdio: ["ignore", 2, 2] });
    child.on("error", (cause) => reject(new Error(`Cannot run ${command}. Install it and try again.`, { cause })));
    child.on("exit", (code) => (code === 0 ? resolve() : reject(new Error(`${command} ${args.join(" ")} failed.`))));
  });
}

/** Runs `install` unless the stamp says that it already finished with the same pins. */
export async function once(stamp, pins, install) {
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === pins) return;
  console.error(`Installing ${pins} into ${cacheFolder}`);
  await install();
  writeFileSync(stamp, pins);
}

async function installPackages(name, packages, folder = venv) {
  if (!existsSync(pythonIn(folder))) await run(process.env.PYTHON ?? "python3", ["-m", "venv", "--clear", folder]);
  const args = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile", ...packages];
  await once(join(folder, `${name}.installed`), packages.join(" "), () => run(pythonIn(folder), args));
}

/** Maven resolves the jars, as it follows the user's mirror settings where Spark's own resolver does not. */
function installJars() {
  const artifact = `delta-spark_${versions.pyspark.split(".").slice(0, 2).join(".")}_2.13`;
  return once(join(jarFolder, "installed"), `${artifact}:${versions.deltaSpark}`, async () => {
    rmSync(jarFolder, { recursive: true, force: true });
    mkdirSync(jarFolder);
    const pom = join(jarFolder, "pom.xml");
    writeFileSync(
      pom,
      `<project><modelVersion>4.0.0</modelVersion>
        <groupId>deltalog</groupId><artifactId>peers</artifactId><version>0</version>
        <dependencies><dependency>
          <groupId>io.delta</groupId><artifactId>${artifact}</artifactId><version>${versions.deltaSpark}</version>
        </dependency></dependencies>
      </project>`,
    );
    // Spark ships every other library that Delta needs.
    const options = [`-DoutputDirectory=${jarFolder}`, "-DincludeGroupIds=io.delta,io.unitycatalog"];
    await run("mvn", ["--quiet", "--batch-mode", "--file", pom, "dependency:copy-dependencies", ...options]);
  });
}

function installChdb() {
  const pin = `chdb@${versions.chdb}`;
  const options = ["--prefix", chdbFolder, "--ignore-scripts", "--no-audit", "--no-fund"];
  return once(join(chdbFolder, "installed"), pin, () => run("npm", ["install", ...options, pin]));
}

export function installPolars() {
  // The native part asks for Node 22, though it runs on 20, so npm leaves it out unless it is named.
  const abi = { linux: "-gnu", win32: "-msvc" }[process.platform] ?? "";
  const names = ["nodejs-polars", `nodejs-polars-${process.platform}-${process.arch}${abi}`];
  const pins = names.map((name) => `${name}@${versions.nodejsPolars}`);
  const options = ["--prefix", polarsFolder, "--ignore-scripts", "--no-audit", "--no-fund"];
  return once(join(polarsFolder, "installed"), pins.join(" "), () => run("npm", ["install", ...options, ...pins]));
}

async function installWriters() {
  await installPackages("writers", WRITERS, writersVenv);
  await installPackages("spreadsheets", SPREADSHEET_WRITERS, writersVenv);
}

/** An extension loads only into the DuckDB of its own version. */
export function installDuckDb() {
  const names = ["duckdb", ...DUCKDB_EXTENSIONS.map((name) => `duckdb-extension-${name}`)];
  return installPackages(
    "duckdb",
    names.map((name) => `${name}==${versions.duckdb}`),
    duckdbVenv,
  );
}

/** The engines with a conformance adapter share one Python, as `deltalog conformance` starts them all with one. */
async function installSparkAndReaders() {
  await installPackages("spark", [`delta-spark==${versions.deltaSpark}`, `pyspark==${versions.pyspark}`]);
  const duckdb = ["duckdb", "duckdb-extension-delta"].map((name) => `${name}==${versions.duckdb}`);
  await installPackages("readers", [...duckdb, `polars==${versions.polars}`]);
}

/** Makes sure that delta-rs is installed, and the others too unless `only` is "delta-rs". */
export async function setUpPeers(only) {
  if (only !== undefined && only !== "delta-rs") throw new Error("Usage: setup-peers.js [delta-rs]");
  mkdirSync(cacheFolder, { recursive: true });
  await installPackages("delta-rs", [`deltalake==${versions.deltalake}`, `pyarrow==${versions.pyarrow}`]);
  if (only) return;
  await Promise.all([
    installSparkAndReaders(),
    installJars(),
    installWriters(),
    installDuckDb(),
    installChdb(),
    installPolars(),
  ]);
}

if (process.argv[1] && import.meta.url === pathToFileURL(process.argv[1]).href) await setUpPeers(process.argv[2]);
