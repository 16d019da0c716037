// Requests to one remote store: retries and errors. An error carries a status and the service's code, but never a
// request's URL, its headers or a reply's text, since each of those can hold a credential.

import { sleep } from "../../../common/concurrency.js";
import { DeltaError, type ErrorCode, StorageError, throwIfAborted } from "../../../common/errors.js";
import { publishRetry } from "../../../common/telemetry.js";
import { emitWarningOnce } from "../../../common/warnings.js";
import { invalidOption, type StoreSettings } from "../options/settings.js";
import { Semaphore } from "../semaphore.js";
import { type Authorizer, isTransientFailure, setHeader, signInFailure } from "./credentials.js";
import type { Bytes, NoReply, HttpReply, HttpRequest, Transport } from "./exchange.js";
import { transportFor } from "./transport.js";

export interface StoreRequest extends Pick<HttpRequest, "receive" | "signal"> {
  readonly method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** The file or folder concerned, for errors. */
  readonly path: string;
  /** What an error says could not be done, where the method does not tell. */
  readonly action?: string;
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Bytes;
  /** Only for a request with no credential but an Authorization header, which is dropped at another origin. */
  readonly followRedirects?: boolean;
}

export interface StoreReply extends HttpReply {
  readonly request: StoreRequest;
  readonly ok: boolean;
  /** The service's name for the failure, or "". */
  readonly code: string;
  /** An earlier try of this request may have taken effect. */
  readonly repeated: boolean;
}

export interface Service extends Authorizer {
  /** Signatures hold the time, and are refused if it is too far from the server's. */
  readonly signsTime?: boolean;
  readonly errorCode?: (reply: HttpReply) => string | null | undefined;
  /** Replies worth another try, beyond those that are for every service. */
  readonly shouldRetry?: (reply: StoreReply) => boolean;
  /** Replies that every other service would try again, and that this one's caller handles itself. */
  readonly isFinal?: (reply: StoreReply) => boolean;
  /** Adjusts later requests after a refusal, such as by changing region. True if the next try will differ. */
  readonly adapt?: (reply: StoreReply) => boolean;
}

interface Attempt {
  readonly outcome: HttpReply | NoReply;
  /** By `performance.now()`. */
  readonly signedAt: number;
  /** The clock correction with which it was signed. */
  readonly clockOffsetMs: number;
}

export const MAX_CONCURRENT_REQUESTS = 32;
/** Tries that follow a redirect or a correction. They are no failures, so `maxRetries` does not count them. */
const MAX_CORRECTIONS = 4;
/** S3 and Azure allow 15 minutes, and some compatible servers 5. */
const MAX_CLOCK_SKEW_MS = 240_000;
const TRANSIENT = [408, 429, 500, 502, 503, 504];
const EXPIRED =
  /^(ExpiredToken(?:Exception)?|TokenRefreshRequired|InvalidToken|InvalidAccessKeyId|AuthenticationFailed)$/;
const ACTIONS = { GET: "read", HEAD: "read", PUT: "write", POST: "write", DELETE: "delete" };

function mayHaveExpired({ status, code }: StoreReply): boolean {
  return status === 401 || EXPIRED.test(code);
}

function diagnose(reply: StoreReply): [code: ErrorCode, advice: string] {
  const { status, code, request } = reply;
  if (mayHaveExpired(reply)) return ["ACCESS_DENIED", "Check the credentials, and renew them if they have expired."];
  if (status === 403) return ["ACCESS_DENIED", "Check the credentials and what they permit."];
  if (status === 407) return ["ACCESS_DENIED", "Give the proxy's user and password in its URL."];
  if (status === 507 || status === 413) return ["STORAGE_FULL", "Free some space or raise the quota."];
  if (status === 404 && !/Upload/.test(code)) return ["BUCKET_NOT_FOUND", "Check that the bucket or container exists."];
  if (TRANSIENT.includes(status)) return ["STORAGE_UNAVAILABLE", "Try again later."];
  // A browser reports a redirect that it did not follow as status 0.
  if (status === 0 || (status >= 300 && status < 400)) {
    const target = request.followRedirects ? "address" : "endpoint and region";
    return ["STORAGE_FAILED", `Credentials do not follow a redirect: give the final ${target}.`];
  }
  return ["STORAGE_FAILED", "Check the address and the storage options."];
}

export class StoreClient {
  readonly #semaphore: Semaphore;
  readonly #service: Service;
  readonly #settings: StoreSettings;
  readonly #transport: Transport;
  /** How far the server's clock is ahead of this machine's. */
  #clockOffsetMs = 0;
  #hasSignedIn = false;

  constructor(
    readonly url: string,
    service: Service,
    settings: StoreSettings,
  ) {
    this.#semaphore = new Semaphore(settings.maxConcurrency ?? MAX_CONCURRENT_REQUESTS);
    this.#service = service;
    this.#settings = settings;
    this.#transport = transportFor(settings);
  }

  /** The first reply that is not worth another try, whatever its status. Every request must be safe to repeat. */
  async send(request: StoreRequest): Promise<StoreReply> {
    const started = performance.now();
    let repeated = false;
    /** The last reply, if it said that the credentials may have expired. */
    let refusal: { reply: StoreReply; at: number } | undefined;
    for (let retries = 0, corrections = 0; ;) {
      throwIfAborted(request.signal);
      let attempt: Attempt;
      try {
        const refusedAt = refusal?.at ?? -Infinity;
        attempt = await this.#semaphore.run(() => this.#tryOnce(request, refusedAt));
      } catch (error) {
        // Credentials that could not be renewed are reported as what they are: expired.
        if (refusal) return refusal.reply;
        throw error;
      }
      throwIfAborted(request.signal);
      const { outcome, signedAt, clockOffsetMs } = attempt;
      const wasRenewed = refusal !== undefined;
      refusal = undefined;
      if (outcome.status === undefined) {
        if (!(await this.backOff(retries++, started))) {
          const advice = "Check the address and the network and, in a browser, the server's CORS rules.";
          throw this.error(request, "STORAGE_UNAVAILABLE", `${outcome.reason}. ${advice}`);
        }
        repeated = true;
        continue;
      }
      const reply = this.#replyTo(request, outcome, repeated);
      if (!reply.ok && corrections++ < MAX_CORRECTIONS) {
        if (this.#correctClock(reply, clockOffsetMs) || this.#service.adapt?.(reply)) continue;
        if (this.#service.canRenew && !wasRenewed && mayHaveExpired(reply)) refusal = { reply, at: signedAt };
        if (refusal) continue;
      }
      if (this.#service.isFinal?.(reply)) return reply;
      if (!TRANSIENT.includes(reply.status) && !this.#service.shouldRetry?.(reply)) return reply;
      corrections = 0;
      const askedMs = Number(reply.headers.get("retry-after")) * 1000 || 0;
      if (!(await this.backOff(retries++, started, askedMs))) throw this.failure(reply);
      repeated ||= reply.status === 408 || reply.status >= 500;
    }
  }

  /** Waits before another try; false if the retries are used up. `started` is the first try's `performance.now()`. */
  async backOff(retries: number, started: number, askedMs = 0): Promise<boolean> {
    const { maxRetries = 7, retryTimeoutMs = Infinity } = this.#settings;
    if (retries >= maxRetries || performance.now() - started > retryTimeoutMs) return false;
    publishRetry("requestFailed", this.url, retries + 1);
    await this.#pause(retries, askedMs);
    return true;
  }

  /** Like `send`, for a request that has to succeed. */
  async expectOk(request: StoreRequest): Promise<StoreReply> {
    const reply = await this.send(request);
    if (!reply.ok) throw this.failure(reply);
    return reply;
  }

  failure(reply: StoreReply): StorageError {
    const [code, advice] = diagnose(reply);
    return this.error(reply.request, code, `the server answered ${`${reply.status} ${reply.code}`.trim()}. ${advice}`);
  }

  /** For a reply that claims success but is not what the service documents. */
  malformed(reply: StoreReply): StorageError {
    const reason = "the server's reply is not what was asked for. Check the endpoint and any proxy on the way.";
    return this.error(reply.request, "STORAGE_FAILED", reason);
  }

  error({ method, path, action = ACTIONS[method] }: StoreRequest, code: ErrorCode, reason: string): StorageError {
    return new StorageError(code, `Could not ${action} ${this.url}${path}: ${reason}`);
  }

  #pause(retries: number, askedMs = 0): Promise<void> {
    const { firstBackoffMs = 100, maxBackoffMs = 20_000, backoffBase = 2 } = this.#settings;
    const backOff = firstBackoffMs * backoffBase ** retries * (0.5 + Math.random() / 2);
    return sleep(Math.min(maxBackoffMs, Math.max(askedMs, backOff)));
  }

  #replyTo(request: StoreRequest, reply: HttpReply, repeated: boolean): StoreReply {
    const ok = reply.status >= 200 && reply.status < 300;
    const code = ok ? "" : (/^[\w.]{1,64}$/.exec(this.#service.errorCode?.(reply) ?? "")?.[0] ?? "");
    return { ...reply, request, ok, code, repeated };
  }

  /** Goes by the Date header, since the refusal of a HEAD does not give its reason. */
  #correctClock({ status, headers }: StoreReply, signedOffsetMs: number): boolean {
    const offsetMs = Date.parse(headers.get("date") ?? "") - Date.now();
    const isSkewed = Math.abs(offsetMs - signedOffsetMs) > MAX_CLOCK_SKEW_MS;
    if (!this.#service.signsTime || (status !== 403 && status !== 400) || !isSkewed) return false;
    this.#clockOffsetMs = offsetMs;
    emitWarningOnce(
      "CLOCK_SKEW",
      `This machine's clock is minutes or more from that of ${this.url}. Requests are signed with the server's ` +
        "time, but retention periods and the times in commits go by this machine's. Set its clock.",
    );
    return true;
  }

  async #tryOnce(request: StoreRequest, refusedAt: number): Promise<Attempt> {
    const { headers: custom, userAgent, timeoutMs = 30_000, allowHttp } = this.#settings;
    const { method, body, receive, signal } = request;
    const clockOffsetMs = this.#clockOffsetMs;
    const headers = new Headers();
    if (userAgent) setHeader(headers, "user-agent", userAgent);
    for (const [name, value] of Object.entries({ ...custom, ...request.headers })) setHeader(headers, name, value);
    const url = await this.#authorize(request, headers, refusedAt);
    const signedAt = performance.now();
    if (allowHttp === false && url.startsWith("http:")) {
      throw invalidOption(`allow_http is false, and ${this.url} is reached over http://.`);
    }
    // Compression would hide a length and shift a range. This is not signed, since some servers' proxies rewrite it.
    if (method === "HEAD" || headers.has("range") || receive) headers.set("accept-encoding", "identity");
    const followRedirects = request.followRedirects === true && custom === undefined;
    const outcome = await this.#transport({ method, url, headers, body, followRedirects, timeoutMs, receive, signal });
    return { outcome, signedAt, clockOffsetMs };
  }

  /** Retries a failing credential source, but only once if it has never worked and the network is not to blame. */
  async #authorize(request: StoreRequest, headers: Headers, refusedAt: number): Promise<string> {
    for (let failures = 0; ; failures++) {
      try {
        const now = new Date(Date.now() + this.#clockOffsetMs);
        const url = await this.#service.authorize(request, headers, { now, refusedAt });
        this.#hasSignedIn = true;
        return url;
      } catch (error) {
        if (error instanceof DeltaError) throw error;
        const isTransient = this.#hasSignedIn || isTransientFailure(error);
        if (failures >= (isTransient ? Math.max(2, this.#settings.maxRetries ?? 7) : 1)) {
          const reason = signInFailure(error, this.#settings);
          const advice = "Give them in storageOptions, or set anonymous for public data.";
          throw this.error(request, "NO_CREDENTIALS", `there are no usable credentials (${reason}). ${advice}`);
        }
        await this.#pause(failures);
      }
    }
  }
}
