import { realpathSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { isMainThread } from "node:worker_threads";
import { BeamlineError, describeKind } from "../sdk/errors.js";
import { constructPipeline, replayPipeline } from "../sdk/graph/construct.js";
import type { ProgramLoader } from "../sdk/graph/program.js";
import type { PipelineDefinition } from "../sdk/pipeline.js";
import { isHarnessThread, serveThread } from "./thread-worker.js";

/** Imports the user's module. It is put off, so that a worker is there to report a module that throws on import. */
export type ModuleLoader = () => Promise<{ readonly default?: unknown }>;

/** What a pipeline's bundle gives to the process that submits it. The graph must be built by the bundle's own SDK. */
export interface PipelineBundle {
  definition(): Promise<PipelineDefinition>;
  readonly construct: typeof constructPipeline;
}

/** Runs when a pipeline's bundle, which lies at `url`, is loaded. */
export function enterBundle(url: string, loadModule: ModuleLoader): PipelineBundle {
  const definition = async (): Promise<PipelineDefinition> => asPipeline(await defaultExport(loadModule));
  serveIfWorker(url, async (worker) => replayPipeline(await definition(), worker));
  return { definition, construct: constructPipeline };
}

/** Becomes a worker if the bundle at `url` was started as one: as a thread of the embedded runner, or as a program. */
export function serveIfWorker(url: string, loadProgram: ProgramLoader): void {
  if (isHarnessThread()) {
    serveThread(loadProgram);
  } else if (isMainThread && isMainScript(url)) {
    void import("./boot/boot-worker.js").then(({ bootWorker }) => bootWorker(process.argv.slice(2), loadProgram));
  }
}

/** A module's default export, also where the module was compiled to CommonJS. */
export async function defaultExport(loadModule: ModuleLoader): Promise<unknown> {
  const exported = (await loadModule()).default;
  const isCompiled = typeof exported === "object" && exported !== null && "__esModule" in exported;
  return isCompiled && "default" in exported ? exported.default : exported;
}

function asPipeline(exported: unknown): PipelineDefinition {
  if (typeof (exported as Partial<PipelineDefinition> | undefined)?.build === "function") {
    return exported as PipelineDefinition;
  }
  throw new BeamlineError(
    "invalid-pipeline",
    `The file's default export is ${describeKind(exported)}: write export default definePipeline({ build(root) { ... } }).`,
  );
}

function isMainScript(url: string): boolean {
  try {
    return pathToFileURL(realpathSync(process.argv[1] ?? "")).href === url;
  } catch {
    // A REPL, or `node -e`, has no script.
    return false;
  }
}
