import type { CoderTable } from "../coders/coder-proto.js";
import type { StepDefinition } from "../steps/definition.js";

/** The user code of a job, as a worker finds it after running `build` again. */
export interface Program {
  /** The code behind the payload of a function spec with one of `STEP_URNS`. Throws if there is none. */
  step(payload: Uint8Array): StepDefinition;
  /** The coders that a descriptor alone cannot rebuild. Look up a descriptor's steps before its coders. */
  readonly coders: CoderTable;
}

/** Rebuilds a job's program on a worker. A failure, such as a module that throws on import, fails every bundle. */
export type ProgramLoader = (worker: {
  /** The job's pipeline options under their plain snake_case names. */
  readonly options: Readonly<Record<string, unknown>>;
  /** The folder that holds the job's artifacts under their staged names. */
  readonly artifactDirectory: string;
}) => Promise<Program>;
