import { wholeNumber } from "../arguments.js";
import { toMillis, toPositiveMillis } from "../time.js";
import type { CallPolicy } from "./definition.js";
import type { CallOptions } from "./par-do.js";

/** Checks a step's call options and fills in their defaults. Undefined if it has none. */
export function callPolicyOf(step: string, options: CallOptions & { deadLetter?: boolean }): CallPolicy | undefined {
  const { concurrency = 1, timeout, retry, deadLetter = false } = options;
  if (concurrency === 1 && timeout === undefined && retry === undefined && !deadLetter) return undefined;
  return {
    concurrency: wholeNumber(concurrency, "concurrency", 1, step),
    timeout: timeout === undefined ? undefined : toPositiveMillis(timeout, `The timeout of step "${step}"`),
    attempts: retry ? wholeNumber(retry.attempts, "retry.attempts", 1, step) : 1,
    backoff: toMillis(retry?.backoff ?? 100, `The retry.backoff of step "${step}"`),
    maxBackoff: toMillis(retry?.maxBackoff ?? "30s", `The retry.maxBackoff of step "${step}"`),
    shouldRetry: retry?.when,
    deadLetter,
  };
}
