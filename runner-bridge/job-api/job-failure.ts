import { BeamlineError } from "../../sdk/errors.js";
import { unframeError } from "../../sdk-harness/error-report.js";
import { reportedFailure } from "../runner-job.js";

const JAVA_EXCEPTION =
  /^(?:Caused by: )?(?:[a-z][\w$]*\.)+([A-Z][\w$]*(?:Exception|Error|Throwable)[\w$]*)(?:: (.*))?$/;
const STACK_FRAME = /^\s+(?:at |\.\.\. \d+ |Suppressed: )/;
/** Another SDK's error, such as a Python traceback, arrives as the message of a Java exception. */
const MAX_CAUSE_LINES = 40;

/** Failures whose cause says nothing of what to do. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /Cannot run program "docker"|Cannot connect to the Docker daemon|command 'docker /,
    "The runner tried to start a Docker container and could not: use --environment loopback, process or external.",
  ],
  [
    /Cannot run program "(?!docker)/,
    "The runner could not start a worker: --worker-command must be an executable on each of its machines.",
  ],
  [/Process died with exit code/, "A worker ended as it started: its output is in the log of the runner's machine."],
  [
    /NoResourceAvailableException/,
    "The Flink cluster has too few free task slots: add task managers, or lower --parallelism.",
  ],
];

/** The error for a failed job, from what its runner said, the most telling first. It never starts with a trace. */
export function jobFailure(reports: readonly string[], summary = "The job failed"): BeamlineError {
  const cause = reports.length > 0 ? reports.join("\n") : undefined;
  const own = reports.map((report) => unframeError(report)).find((error) => error !== undefined);
  if (own !== undefined) return reportedFailure(own, cause);
  const [first] = reports;
  if (first === undefined) return new BeamlineError("job-failed", `${summary}, and its runner gave no reason.`);
  const advice = ADVICE.find(([sign]) => reports.some((report) => sign.test(report)))?.[1];
  const reason = rootCause(first) ?? first.trim();
  const message = advice ? `${advice} The runner said: ${reason}` : [summary, reason].filter(Boolean).join(": ");
  return new BeamlineError("job-failed", message, { cause });
}

/** The innermost cause of the last Java exception in a text, without its frames or its package. */
export function rootCause(text: string): string | undefined {
  const lines = text.split(/\r?\n/);
  const start = lines.findLastIndex((line) => JAVA_EXCEPTION.test(line));
  if (start === -1) return undefined;
  let [, type, message = ""] = JAVA_EXCEPTION.exec(lines[start] ?? "") ?? [];
  // An exception made from another has that one's name and message as its own message.
  for (let inner = JAVA_EXCEPTION.exec(message); inner; inner = JAVA_EXCEPTION.exec(message)) {
    [, type, message = ""] = inner;
  }
  const rest = lines.slice(start + 1);
  const end = rest.findIndex((line) => STACK_FRAME.test(line));
  const whole = [message, ...rest.slice(0, Math.min(end === -1 ? rest.length : end, MAX_CAUSE_LINES))]
    .join("\n")
    .trim();
  return whole === "" ? type : `${whole} (${type})`;
}
