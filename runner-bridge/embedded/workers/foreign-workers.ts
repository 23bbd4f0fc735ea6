import { randomUUID } from "node:crypto";
import { decodeMessage, encodeMessage } from "../../../proto/codec.js";
import { connect } from "../../../proto/grpc/client.js";
import type { Environment, LogEntry } from "../../../proto/messages.js";
import { ENVIRONMENT_URNS } from "../../../proto/urns.js";
import { BeamlineError, messageOf } from "../../../sdk/errors.js";
import { ENVIRONMENT_ID } from "../../../sdk/graph/to-proto.js";
import { endsWithin } from "../../../sdk-harness/time-limit.js";
import { alternativesOf } from "../../environments/alternatives.js";
import { encodePipelineOptions, type PipelineOptions } from "../../job-api/pipeline-options.js";
import { describeExit, lastWords, startChild } from "../../launchers/child-process.js";
import type { JobEvent, JobListener } from "../../runner-job.js";
import { temporaryDirectory } from "../../temporary-directory.js";
import type { StepGraph } from "../plan/step-graph.js";
import { keyOf } from "../storage/pages.js";
import { serveFnApi } from "./fn-api-server.js";

import type { WorkerEvents, WorkerLauncher } from "./worker.js";
import { WorkerPool } from "./worker-pool.js";

/** A worker may first have to fetch jars or install packages. */
const CONNECT_MS = 300_000;
/** A worker pool answers at once, and connects afterwards. */
const POOL_CALL_MS = 30_000;
/** The most that another SDK's worker gets to wind up, since some never say that they have. */
const FAREWELL_MS = 2_000;

/** What other SDKs' workers need of their job. */
export interface ForeignJob {
  readonly options: PipelineOptions;
  readonly onEvent: JobListener | undefined;
  wake(): void;
  fail(error: unknown): void;
}

/** An environment that has been started. */
export interface ForeignEnvironment {
  readonly pool: WorkerPool;
  readonly url: string;
}

/** Starts a worker for each environment of `graph` that is not ours, by id. Equal environments share one. */
export async function* startForeignWorkers(
  graph: StepGraph,
  job: ForeignJob,
): AsyncGenerator<[string, ForeignEnvironment]> {
  const started = new Map<string, ForeignEnvironment>();
  for (const { kind, environment: id, transform } of graph.steps) {
    if (kind !== "worker" || id === ENVIRONMENT_ID) continue;
    const step = transform.uniqueName ?? id;
    const environment = runnableForm(graph.pipeline.components?.environments?.[id] ?? {}, step);
    const { urn, payload, dependencies } = environment;
    const signature = keyOf(encodeMessage("Environment", { urn, payload, dependencies }));
    const running = started.get(signature) ?? (await startEnvironment(environment, step, job));
    started.set(signature, running);
    yield [id, running];
  }
}

function runnableForm(environment: Environment, step: string): Environment {
  const choices = alternativesOf(environment);
  const chosen = [ENVIRONMENT_URNS.external, ENVIRONMENT_URNS.process].flatMap((wanted) =>
    choices.filter(({ urn }) => urn === wanted),
  )[0];
  if (chosen) return chosen;
  throw new BeamlineError(
    "unsupported",
    `Step "${step}" needs the environment ${choices.map(({ urn }) => urn).join(" or ")}, and the embedded runner has only ` +
      "external and process ones. Start its expansion service with a loopback worker, or run on Flink or Prism.",
    { step },
  );
}

async function startEnvironment(environment: Environment, step: string, job: ForeignJob): Promise<ForeignEnvironment> {
  let events: WorkerEvents | undefined;
  let deadline: NodeJS.Timeout | undefined;
  let onHangUp = (): void => {};
  let hungUp = Promise.resolve();
  const lose = (problem: string): void =>
    events?.lost(new BeamlineError("unavailable", `The worker for step "${step}" ${problem}`, { step }));
  const server = await serveFnApi({
    pipelineOptions: encodePipelineOptions(job.options),
    dependencies: environment.dependencies ?? [],
    onConnect() {
      clearTimeout(deadline);
      hungUp = new Promise((resolve) => {
        onHangUp = resolve;
      });
      events?.ready();
    },
    onMessage: (message) => events?.receive(message),
    onLog: (entry) => job.onEvent?.(eventOf(entry)),
    onClose(channel) {
      if (channel === "control") onHangUp();
      lose(`closed its ${channel} channel before the job had ended.`);
    },
  });
  const id = `embedded-${randomUUID().slice(0, 8)}`;
  const launch: WorkerLauncher = (listener) => {
    events = listener;
    deadline = setTimeout(lose, CONNECT_MS, `did not connect within ${CONNECT_MS / 1000} s.`);
    const start = environment.urn === ENVIRONMENT_URNS.external ? startInPool : startProcess;
    const stopWorker = start(environment, id, server.url, lose);
    async function stop(graceMs: number): Promise<void> {
      clearTimeout(deadline);
      server.dismiss();
      await endsWithin(Math.min(graceMs, FAREWELL_MS), hungUp);
      await server.close();
      await stopWorker();
    }
    return { send: server.send, stop };
  };
  try {
    return { pool: new WorkerPool(id, launch, 1, job), url: server.url };
  } catch (error) {
    clearTimeout(deadline);
    await server.close();
    throw error;
  }
}

/** Starts a worker that is to call `url`, and returns how to stop it. */
type Start = (
  environment: Environment,
  id: string,
  url: string,
  lose: (problem: string) => void,
) => () => Promise<void>;

const startInPool: Start = ({ payload }, workerId, url, lose) => {
  const { endpoint: { url: address = "" } = {}, params } = decodeMessage("ExternalPayload", payload);
  const pool = connect("BeamFnExternalWorkerPool", address);
  const us = { url };
  const endpoints = { controlEndpoint: us, loggingEndpoint: us, artifactEndpoint: us, provisionEndpoint: us };
  pool.startWorker({ workerId, params, ...endpoints }, { timeoutMs: POOL_CALL_MS }).then(
    ({ error }) => error && lose(`was refused by its pool at ${address}: ${error}`),
    (error) =>
      lose(`cannot be started by its pool at ${address}: ${messageOf(error)}. Is its expansion service running?`),
  );
  return async () => {
    // The worker has lost its runner by now, so it ends even if the pool does not hear this.
    await pool.stopWorker({ workerId }, { timeoutMs: FAREWELL_MS }).catch(() => {});
    pool.close();
  };
};

const startProcess: Start = ({ payload }, id, url, lose) => {
  const { command = "", env } = decodeMessage("ProcessPayload", payload);
  const scratch = temporaryDirectory();
  const endpoints = ["provision", "control", "logging", "artifact"].map((name) => `--${name}_endpoint=${url}`);
  const args = [`--id=${id}`, ...endpoints, `--semi_persist_dir=${scratch.path}`];
  try {
    const child = startChild({ name: "Another SDK's worker", command, args, env, scratchDirectory: scratch.path });
    void child.exited.then((exit) => lose(`${describeExit(exit)}.${lastWords(child.logTail())}`));
    return () => child.stop(FAREWELL_MS).finally(scratch.dispose);
  } catch (error) {
    scratch.dispose();
    throw error;
  }
};

function eventOf({ severity, message = "", trace }: LogEntry): JobEvent {
  const text = trace ? `${message}\n${trace}` : message;
  if (severity === "ERROR" || severity === "CRITICAL") return { kind: "message", level: "error", text };
  return { kind: "message", level: severity === "WARN" ? "warning" : "debug", text };
}
