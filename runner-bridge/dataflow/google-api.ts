import { setTimeout as sleep } from "node:timers/promises";
import { isLoopback } from "../../proto/grpc/client.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";

const SCOPE = "https://www.googleapis.com/auth/cloud-platform";
/** With pauses that double from the first to the longest, this rides out up to a minute and a half of trouble. */
const ATTEMPTS = 9;
const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 32_000;
const CALL_TIMEOUT_MS = 60_000;
const UPLOAD_TIMEOUT_MS = 30 * 60_000;
/** An address that has never answered is more likely wrong than busy. */
const FIRST_CONTACT_ATTEMPTS = 3;

/** One call. It may be sent several times, so it must be safe to repeat. */
export interface GoogleRequest {
  readonly method: "GET" | "POST" | "PUT";
  readonly url: string;
  readonly query?: Readonly<Record<string, string | undefined>>;
  /** Bytes, or an object to send as JSON. */
  readonly body?: Blob | object;
  /** Completes "Google Cloud could not ...". */
  readonly action: string;
  readonly signal?: AbortSignal;
}

/** Calls a Google API as the application's default credentials, and backs off while the service is busy. */
export type GoogleApi = <T>(request: GoogleRequest) => Promise<T>;

/** An answer that asking again would not change. */
export class GoogleRefusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Finds the credentials. Tests shorten `firstPauseMs`. */
export async function openGoogleApi(projectId: string, firstPauseMs = FIRST_PAUSE_MS): Promise<GoogleApi> {
  const authorize = await authorizer(projectId);
  let answered = false;

  return async function call<T>({ method, url, query = {}, body, action, signal }: GoogleRequest): Promise<T> {
    const target = new URL(url);
    if (target.protocol !== "https:" && !isLoopback(target.host)) {
      throw new BeamlineError(
        "usage",
        `Credentials for ${target.origin} would cross the network unencrypted: use https.`,
      );
    }
    for (const [name, value] of Object.entries(query)) if (value !== undefined) target.searchParams.set(name, value);
    const isUpload = body instanceof Blob;

    for (let attempt = 1; ; attempt++) {
      const headers = await authorize(url);
      if (body) headers.set("content-type", isUpload ? "application/octet-stream" : "application/json");
      let pauseMs = Math.min(firstPauseMs * 2 ** (attempt - 1), LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
      let trouble: string;
      try {
        const timeout = AbortSignal.timeout(isUpload ? UPLOAD_TIMEOUT_MS : CALL_TIMEOUT_MS);
        const response = await fetch(target, {
          method,
          headers,
          body: isUpload ? body : body && JSON.stringify(body),
          signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
        });
        answered = true;
        const text = await response.text();
        if (response.ok) return JSON.parse(text);
        const { status } = response;
        trouble = `${reasonIn(text)} (HTTP ${status})`;
        if (status < 500 && status !== 429 && status !== 408) throw new GoogleRefusal(status, trouble);
        const askedMs = Number(response.headers.get("retry-after")) * 1000 || 0;
        pauseMs = Math.max(pauseMs, Math.min(askedMs, 2 * LONGEST_PAUSE_MS));
      } catch (cause) {
        signal?.throwIfAborted();
        if (cause instanceof GoogleRefusal) {
          throw new BeamlineError("unavailable", `Google Cloud could not ${action}: ${cause.message}.`, { cause });
        }
        trouble = `${target.host} does not answer (${messageOf((cause as Error).cause ?? cause)})`;
      }
      if (attempt >= (answered ? ATTEMPTS : FIRST_CONTACT_ATTEMPTS)) {
        throw new BeamlineError("unavailable", `Google Cloud could not ${action} in ${attempt} attempts: ${trouble}.`);
      }
      await sleep(pauseMs, undefined, { signal });
    }
  };
}

function reasonIn(text: string): string {
  try {
    return JSON.parse(text).error.message.replace(/\.$/, "");
  } catch {
    return text.trim().slice(0, 200) || "no reason given";
  }
}

async function authorizer(projectId: string): Promise<(url: string) => Promise<Headers>> {
  const { GoogleAuth } = await import("google-auth-library").catch((cause) => {
    const message = "Dataflow needs Google's auth library: run `npm install google-auth-library`.";
    throw new BeamlineError("unavailable", message, { cause });
  });
  const auth = new GoogleAuth({ scopes: [SCOPE], projectId });
  // A service account's key can sign its own tokens, which saves a round trip.
  auth.useJWTAccessWithScope = true;
  return async (url) => {
    try {
      return new Headers(await auth.getRequestHeaders(url));
    } catch (cause) {
      const advice = "run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS";
      const message = `No Google Cloud credentials could be used: ${advice} (${messageOf(cause)}).`;
      throw new BeamlineError("unavailable", message, { cause });
    }
  };
}
