import type * as Client from "@platformatic/kafka";
import { BeamlineError, messageOf } from "../../errors.js";

/**
 * The client library. We use its connections and its protocol calls, but not its consumer and producer: a runner, not a
 * consumer group, assigns partitions, and its read-committed filter lets some aborted records through.
 */
export type KafkaClient = typeof Client;

/** The optional peer that holds the client. */
export const CLIENT_PACKAGE = "@platformatic/kafka";

/** Loads the client. */
export async function loadClient(): Promise<KafkaClient> {
  try {
    return await import("@platformatic/kafka");
  } catch (cause) {
    throw new BeamlineError(
      "unavailable",
      `Kafka needs its client library: run "npm install @platformatic/kafka@1". (${messageOf(cause)})`,
      { cause },
    );
  }
}

/** The client wraps the error that matters in several others. */
function* causesOf(error: unknown): Iterable<Record<string, unknown>> {
  if (typeof error !== "object" || error === null) return;
  const fields = error as Record<string, unknown>;
  yield fields;
  yield* causesOf(fields.cause);
  if (Array.isArray(fields.errors)) for (const inner of fields.errors) yield* causesOf(inner);
}

/** Whether a broker answered with one of these errors, named as in Kafka's protocol. */
export function isBrokerError(error: unknown, ...names: string[]): boolean {
  return [...causesOf(error)].some(({ apiId }) => typeof apiId === "string" && names.includes(apiId));
}

/** Whether the same request may succeed later. */
export function isTransient(error: unknown): boolean {
  const causes = [...causesOf(error)];
  if (causes.some(({ code }) => code === "PLT_KFK_AUTHENTICATION" || code === "PLT_KFK_USER")) return false;
  if (isBrokerError(error, "CONCURRENT_TRANSACTIONS")) return true;
  const answers = causes.filter(({ apiId }) => apiId !== undefined);
  if (answers.length > 0) return answers.every(({ canRetry }) => canRetry === true);
  return isNetworkError(error);
}

/** Whether a connection failed, or gave no answer in time. */
export function isNetworkError(error: unknown): boolean {
  return [...causesOf(error)].some(({ code }) => code === "PLT_KFK_NETWORK" || code === "PLT_KFK_TIMEOUT");
}

/** The innermost reasons for an error, in a line. */
export function reasonOf(error: unknown): string {
  const leaves = [...causesOf(error)].filter(({ cause, errors }) => cause === undefined && errors === undefined);
  const reasons = leaves.map((leaf) =>
    leaf.apiId === undefined ? messageOf(leaf) : `${leaf.apiId}: ${leaf.serverErrorMessage ?? messageOf(leaf)}`,
  );
  return [...new Set(reasons)].join("; ") || messageOf(error);
}
