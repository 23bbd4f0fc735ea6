import { resolve } from "node:path";
import type { Pipeline } from "../proto/messages.js";
import { BeamlineError, messageOf } from "../sdk/errors.js";
import { type Construction, type ConstructionRequest, PROGRAM_OPTION } from "../sdk/graph/construct.js";
import type { ProgramLoader } from "../sdk/graph/program.js";
import type { StagedFile } from "../sdk/graph/recording.js";
import { ENVIRONMENT_ID } from "../sdk/graph/to-proto.js";
import { HARNESS_CAPABILITIES } from "../sdk-harness/capabilities.js";
import { expandPipeline } from "./expansion/expand-pipeline.js";
import { type Job, superviseJob } from "./job.js";
import type { RunnerSettings } from "./jobs/runner-settings.js";
import { report } from "./launchers/progress.js";
import type { PipelineSource } from "./pipeline-source.js";
import { type Plan, planPipeline } from "./plan.js";
import { EMBEDDED } from "./profiles.js";
import { checkRunOptions, type RunOptions } from "./run-options.js";
import { type RunnerJob, reportedFailure } from "./runner-job.js";
import { UndoList } from "./undo-list.js";

/** What `collect` and the command line add to a run. */
export interface StartHooks extends Pick<ConstructionRequest, "capture" | "spellOption"> {
  /** Receives what the embedded runner captures. */
  readonly onCapture?: (transformId: string, bytes: Uint8Array) => void;
}

/** A job, with what it was made from. */
export interface StartedJob {
  readonly job: Job;
  readonly construction: Construction;
  readonly plan: Plan;
}

/** What both ways of launching need. */
interface Preparation {
  readonly plan: Plan;
  readonly settings: RunnerSettings;
  readonly options: RunOptions;
  readonly workers: { readonly bundle: string } | { readonly loadProgram: ProgramLoader };
  readonly files: readonly StagedFile[];
  /** Jars that a Java job server needs for other SDKs' steps. */
  readonly classPath: readonly string[];
  readonly pipelineOptions: Readonly<Record<string, string>>;
  readonly undos: UndoList;
}

/** Builds the pipeline, makes it fit the runner, and submits it. `source` is disposed of when the job ends. */
export async function startJob(
  source: PipelineSource,
  options: RunOptions,
  hooks: StartHooks = {},
): Promise<StartedJob> {
  const undos = new UndoList();
  undos.add(() => source.dispose());
  try {
    const { runner, settings } = checkRunOptions(options);
    const { files, ...construction } = await source.construct({ ...hooks, options: options.options ?? {} });
    const expanded = await expandPipeline(construction, settings, {
      signal: options.signal,
      onProgress: options.onProgress,
    });
    undos.add(expanded.stop);
    const plan = planPipeline(expanded.pipeline, runner, settings.streaming, options.assume);
    options.signal?.throwIfAborted();

    const launch: Preparation = {
      plan,
      settings,
      options,
      files,
      classPath: expanded.classPath,
      workers: source.bundle ? { bundle: source.bundle } : { loadProgram: async () => construction.program },
      pipelineOptions: {
        [PROGRAM_OPTION]: construction.replay,
        ...(options.profile && { beamline_profile: resolve(options.profile) }),
      },
      undos,
    };
    let onWorkerFailure: (error: BeamlineError) => void = () => {};
    const workerFailure = new Promise<BeamlineError>((settle) => {
      onWorkerFailure = settle;
    });
    const launched = await (runner === EMBEDDED
      ? launchEmbedded(launch, hooks)
      : launchRemote(launch, onWorkerFailure));

    const cancel = (): Promise<void> =>
      launched.cancel().catch((error) => report(options, `The job could not be cancelled. ${messageOf(error)}`));
    if (options.signal?.aborted) void cancel();
    options.signal?.addEventListener("abort", cancel);
    undos.add(() => options.signal?.removeEventListener("abort", cancel));
    const job = superviseJob(launched, {
      pipeline: plan.pipeline,
      runnerLabel: plan.profile.label,
      workerFailure,
      release: () => undos.run(),
    });
    return { job, construction, plan };
  } catch (error) {
    await undos.run();
    throw error;
  }
}

async function launchEmbedded(launch: Preparation, { onCapture }: StartHooks): Promise<RunnerJob> {
  const { startEmbeddedJob } = await import("./embedded/embedded-job.js");
  return startEmbeddedJob(launch.plan.pipeline, {
    workers: launch.workers,
    options: { ...launch.settings.runnerOptions, ...launch.pipelineOptions },
    threads: launch.settings.parallelism,
    chaos: launch.options.chaos,
    onEvent: launch.options.onEvent,
    onCapture,
  });
}

async function launchRemote(launch: Preparation, onWorkerFailure: (error: BeamlineError) => void): Promise<RunnerJob> {
  const { plan, settings, workers, pipelineOptions, classPath } = launch;
  const [{ workerEnvironment }, { launchJob }] = await Promise.all([
    import("./environments/worker-environment.js"),
    import("./jobs/launch-job.js"),
  ]);
  const isLoopback = settings.environment === "loopback";
  if (!isLoopback && !("bundle" in workers)) {
    throw new BeamlineError(
      "usage",
      `The ${settings.environment} environment needs a module to bundle: give the pipeline's path.`,
    );
  }
  const environment = await workerEnvironment(settings, {
    // Loopback workers read the files where they are.
    files: isLoopback ? [] : launch.files,
    capabilities: HARNESS_CAPABILITIES,
    loopbackEndpoint: isLoopback ? await startLoopbackWorkers(launch, onWorkerFailure) : undefined,
  });
  const { components } = plan.pipeline;
  const pipeline: Pipeline = {
    ...plan.pipeline,
    components: { ...components, environments: { ...components?.environments, [ENVIRONMENT_ID]: environment } },
  };
  const { onEvent, onProgress, signal } = launch.options;
  const { runner } = plan.profile;
  return launchJob({ runner, settings, pipeline, pipelineOptions, classPath, onEvent, onProgress, signal });
}

async function startLoopbackWorkers(
  launch: Preparation,
  onWorkerFailure: (error: BeamlineError) => void,
): Promise<string> {
  const { startWorkerPool } = await import("../sdk-harness/worker-pool/worker-pool.js");
  const { workerEnv, workerHeap } = launch.settings;
  const pool = await startWorkerPool({
    workers: launch.workers,
    env: workerEnv,
    nodeOptions: workerHeap === undefined ? [] : [`--max-old-space-size=${workerHeap}`],
    onFailure: ({ report }) => onWorkerFailure(reportedFailure(report)),
  });
  launch.undos.add(() => pool.stop());
  return pool.endpoint;
}
