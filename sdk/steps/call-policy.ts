import { invalidStep } from "../errors.js";
import { toMillis, toPositiveMillis } from "../time.js";
import type { CallPolicy } from "./definition.js";
import type { CallOptions } from "./par-do.js";

/** Checks a step's call options and fills in their defaults. Undefined if it has none. */
export function callPolicyOf(step: string, options: CallOptions & { deadLetter?: boolean }): CallPolicy | undefined {
  const { concurrency = 1, timeout, retry, deadLetter = false } = options;
  if (concurrency === 1 && timeout === undefined && retry === undefined && !deadLetter) return undefined;
  const atLeastOne = (option: string, value: number): number => {
    if (Number.isSafeInteger(value) && value >= 1) return value;
    throw invalidStep(step, `needs a whole number from 1 up as its ${option}; got ${value}.`);
  };
  return {
    concurrency: atLeastOne("concurrency", concurrency),
    timeout: timeout === undefined ? undefined : toPositiveMillis(timeout, `The timeout of step "${step}"`),
    attempts: retry ? atLeastOne("retry.attempts", retry.attempts) : 1,
    backoff: toMillis(retry?.backoff ?? 100, `The retry.backoff of step "${step}"`),
    maxBackoff: toMillis(retry?.maxBackoff ?? "30s", `The retry.maxBackoff of step "${step}"`),
    shouldRetry: retry?.when,
    deadLetter,
  };
}
