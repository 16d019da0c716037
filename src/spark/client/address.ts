// Where a Spark Connect server is, and how to reach it. No message here repeats the address, which may hold a token.

import { UsageError } from "../../../common/errors.js";
import { suggest } from "../../../common/suggest.js";
import { aBoolean, aName, aTextRecord, checkOptions, type OptionChecks } from "../../options.js";

/** The options of `connectSpark`. The address may hold some too, as in "sc://host:443/;use_ssl=true;user_id=etl". */
export interface SparkOptions {
  /** A bearer token, sent with every call. */
  readonly token?: string;
  /** Default: on with `ca`, and with a token for any host but loopback. */
  readonly tls?: boolean;
  /** The certificates to trust, as PEM text, in place of Node's own. */
  readonly ca?: string;
  /** The user that Spark files the work under. Default: "deltalog". */
  readonly userId?: string;
  /** Spark settings for each operation, such as spark.sql.shuffle.partitions. */
  readonly conf?: Readonly<Record<string, string>>;
}

export interface Address extends SparkOptions {
  /** Host and port. */
  readonly authority: string;
  readonly tls: boolean;
  readonly userId: string;
}

const CHECKS: OptionChecks<SparkOptions> = {
  token: (value) => (typeof value === "string" && /^[!-~]+$/.test(value) ? undefined : "must be ASCII with no spaces."),
  tls: aBoolean,
  ca: aName,
  userId: aName,
  conf: aTextRecord,
};

const FORM = /^sc:\/\/([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?(?:\/(?:;(.*))?)?$/i;
const LOOPBACK = /^(?:localhost|127(?:\.(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)){3}|\[::1\])$/i;
const PARAMETERS = ["token", "use_ssl", "user_id"];
const DEFAULT_PORT = 15002;

export function parseConnectUrl(url: string, options: SparkOptions = {}): Address {
  checkOptions("connectSpark", options, CHECKS);
  const match = typeof url === "string" ? FORM.exec(url) : null;
  const port = Number(match?.at(2) ?? DEFAULT_PORT);
  if (!match || port < 1 || port > 65535) {
    throw invalid("It must look like sc://host:15002, or sc://host:443/;use_ssl=true.");
  }
  const given = parametersOf(match.at(3) ?? "");
  const token = options.token ?? given.get("token");
  checkOptions("connectSpark", { token }, CHECKS);
  const ssl = given.get("use_ssl")?.toLowerCase();
  if (ssl !== undefined && ssl !== "true" && ssl !== "false") throw invalid("use_ssl must be true or false.");

  const needsTls = options.ca !== undefined || (token !== undefined && !LOOPBACK.test(match[1]));
  const tls = options.tls ?? (ssl === undefined ? needsTls : ssl === "true");
  if (needsTls && !tls) {
    throw new UsageError(
      "SPARK_TLS_REQUIRED",
      options.ca === undefined
        ? "A token goes without TLS only to loopback. Turn TLS on, or leave the token out."
        : 'The option "ca" needs TLS. Turn TLS on, or leave it out.',
    );
  }
  const userId = options.userId ?? given.get("user_id") ?? "deltalog";
  return { ...options, authority: `${match[1]}:${port}`, tls, token, userId };
}

function parametersOf(text: string): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const pair of text.split(";").filter((part) => part !== "")) {
    const [key, ...value] = pair.split("=");
    if (!PARAMETERS.includes(key) || value.length === 0) {
      throw invalid(`It has a parameter that is not known, or has no value. ${suggest(key, PARAMETERS)}`);
    }
    try {
      parameters.set(key, decodeURIComponent(value.join("=")));
    } catch {
      throw invalid(`Its ${key} has a % that starts no escape. Write it as %25.`);
    }
  }
  return parameters;
}

function invalid(problem: string): UsageError {
  return new UsageError("INVALID_ENGINE_URL", `The Spark Connect address is not valid. ${problem}`);
}
